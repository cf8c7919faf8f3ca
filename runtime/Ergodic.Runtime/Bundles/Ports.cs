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

    // These belong to ahead.onnx. Its input selects one entry of the unknowns, and its outputs are that entry's.
    public const string Selector = "ahead_selector";
    public const string AheadLength = "ahead_dt", AheadDiscountRate = "ahead_discount_rate";
    public const string AheadResidual = "ahead_residual", AheadErrorUnit = "ahead_error_unit";
    public const string AheadGoesOn = "ahead_goes_on";

    // The rest belong to models with a finite horizon.
    public const string Time = "t";

    /// <summary>What the networks see of the state.</summary>
    public const string Features = "features";

    /// <summary>What one period contributes to the objective, and those of all periods as rows.</summary>
    public const string Record = "record", Records = "records";

    /// <summary>Control variates: numbers of mean zero.</summary>
    public const string Variates = "variates";

    /// <summary>A perturbation of the policy network's outputs, and the next states and record that follow.</summary>
    public const string Nudge = "nudge", NudgedStates = "nudged_states", NudgedRecord = "nudged_record";

    /// <summary>The objective's gradient with respect to the states, joined into one vector.</summary>
    public const string Costate = "costate";

    /// <summary>Its gradient with respect to the policy network's outputs.</summary>
    public const string NudgeSlope = "nudge_slope";

    /// <summary>Its gradient with respect to one period's record, and to all records.</summary>
    public const string RecordSlope = "record_slope", RecordSlopes = "record_slopes";

    /// <summary>The unit in which gains in the objective are stated.</summary>
    public const string Unit = "gain_unit";

    /// <summary>The two figures of <see cref="Optimality"/>. Checks name them, though no graph gives them.</summary>
    public const string Gain = "gain", FirstOrder = "first_order";

    /// <summary>A state after the step.</summary>
    public static string Next(string state) => "next_" + state;

    /// <summary>An agent's variable at every type and node.</summary>
    public static string Table(string variable) => "agent_" + variable;
}
