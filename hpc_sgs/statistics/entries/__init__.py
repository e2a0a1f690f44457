"""The statistics themselves. A file that defines `STATISTIC` adds one under its own name."""
