"""Snapshots of a plane channel, whose axes become ours: x along the stream, y across the walls."""
