// The tests fill the cores by themselves, and TorchSharp is safe beside other threads only inside a FinalizerPause.
[assembly: CollectionBehavior(DisableTestParallelization = true)]
