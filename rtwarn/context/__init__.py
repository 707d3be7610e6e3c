"""The context file: how rare a level of shaking is at each target."""
