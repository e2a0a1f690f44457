"""The DNS campaign."""
