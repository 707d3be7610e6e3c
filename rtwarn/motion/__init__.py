"""Measures of ground motion, and geodesy."""
