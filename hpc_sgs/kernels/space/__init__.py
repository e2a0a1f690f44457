"""The kernels of three dimensions."""
