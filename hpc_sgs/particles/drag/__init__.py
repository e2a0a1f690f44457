"""Drag laws. Each file that defines `DRAG` is one, under the file's name."""
