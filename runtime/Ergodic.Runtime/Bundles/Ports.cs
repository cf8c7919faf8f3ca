namespace Ergodic.Runtime;

/// <summary>The names of the graph inputs and outputs that mean the same in every model.</summary>
internal static class Ports
{
    public const string Shocks = "shocks";
    public const string StepLength = "dt";
    public const string Uniforms = "uniforms";
    public const string Draws = "draws";
    public const string Distribution = "distribution";
    public const string AgentDrift = "agent_drift";
    public const string AgentVolatility = "agent_volatility";
    public const string AgentOwnVolatility = "agent_own_volatility";
    public const string AgentSwitching = "agent_switching";

    // With a finite horizon.
    public const string Time = "t", Features = "features", Record = "record", Records = "records", Variates = "variates";
    public const string Nudge = "nudge", NudgedStates = "nudged_states", NudgedRecord = "nudged_record", Unit = "gain_unit";
    public const string Costate = "costate", NudgeSlope = "nudge_slope";
    public const string RecordSlope = "record_slope", RecordSlopes = "record_slopes";
    public const string Gain = "gain", FirstOrder = "first_order";

    /// <summary>A state after the step.</summary>
    public static string Next(string state) => "next_" + state;

    /// <summary>An agent's variable at every type and node.</summary>
    public static string Table(string variable) => "agent_" + variable;
}
