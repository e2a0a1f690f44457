"""Many runs from one file. Only `runner` needs MPI; the rest is safe on a login node."""
