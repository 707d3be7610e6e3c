"""Archives through the engine, scored against what was recorded."""
