"""A run's folder, lock, settings, checkpoints and clock."""
