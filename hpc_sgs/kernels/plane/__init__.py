"""The kernels of two dimensions."""
