"""Long runs of closures, and what they measure."""
