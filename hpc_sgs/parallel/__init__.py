"""MPI, signals and the PETSc decomposition."""
