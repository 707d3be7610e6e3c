"""The daemon: tasks, journal, outbox, metrics and the live page."""
