"""Earthquake catalogues and the background seismicity made from them."""
