"""Point particles: their species, their drag, and what happens to them at a boundary."""
