"""The formats in which trackers and solvers save particle tracks."""
