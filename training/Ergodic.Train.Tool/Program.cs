using Ergodic.Training;
using Ergodic.Training.Models;

return TrainCommand.Run([new Krusell(), new KrusellQ(), new Frictions(), new Otc()], args);
