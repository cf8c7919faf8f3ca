using Ergodic.Training;
using Ergodic.Training.Models;

return args is ["new", ..] ? NewCommand.Run(args) : TrainCommand.Run(
    [
        new Krusell(), new KrusellQ(), new Frictions(), new Otc(), new Multicountry(), new Brusan(), new Banks(),
        new Hjb(), new Heston(), new Growth(), new Dsice(), new Call(), new Dividend(), new EpsteinZin(),
    ],
    args);
