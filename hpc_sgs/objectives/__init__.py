"""Losses on the states of a window, with their cotangents."""
