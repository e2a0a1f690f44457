"""Quantities measured on states and on series of them."""
