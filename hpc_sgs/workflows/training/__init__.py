"""Training a closure."""
