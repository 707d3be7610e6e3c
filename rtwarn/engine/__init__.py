"""Packets in, alerts out. No I/O and no clock: time is an argument."""
