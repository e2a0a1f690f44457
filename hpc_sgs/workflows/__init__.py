"""What the commands do: the stages of a run, sweeps, checks and benchmarks."""
