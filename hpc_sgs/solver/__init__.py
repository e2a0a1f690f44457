"""Time stepping and its adjoint, for fine and coarse meshes alike."""
