using Ergodic.Models;
using Ergodic.Training;

return args is ["new", ..] ? NewCommand.Run(args) : BuiltInModels.All.Train(args);
