"""`predict`: an LES of the user's own case with a stored closure, and with no model."""
