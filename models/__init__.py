"""Bundled regressions, source models and velocity models; each says how it was made."""
