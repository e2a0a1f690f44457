"""Trusted data: one protocol, `source.Source`, and a folder for each kind."""
