"""Tolerant reading of text, tables and TOML; atomic writes."""
