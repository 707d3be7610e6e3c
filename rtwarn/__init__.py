"""Earthquake early warning from the P waves of stations near the source."""

__version__ = "0.1.0"
