"""Published or measured profiles of a channel as reference data."""
