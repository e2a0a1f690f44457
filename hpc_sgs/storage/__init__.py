"""The files that jobs write and read."""
