"""Particle tracks: the formats that laboratories save, and our own file."""
