"""Features, fitting and the model file."""
