"""A learned closure as C or Fortran source, for another solver."""
