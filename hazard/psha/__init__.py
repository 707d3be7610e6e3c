"""Hazard curves, maps and their breakdown by source."""
