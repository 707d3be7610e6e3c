"""Site waves: 3-D simulation by reciprocity, and stochastic short periods."""
