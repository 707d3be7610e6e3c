"""Earthquake sources, their occurrence, and the files that describe them."""
