"""Another solver's snapshots: importing them, and using them as trusted data."""
