using Ergodic.Training;
using Ergodic.Training.Models;

return TrainCommand.Run([new Krusell()], args);
