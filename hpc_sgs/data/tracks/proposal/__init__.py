"""A config for a file of tracks, from the tracks and the little that an experimenter knows."""
