"""Site conditions and amplification."""
