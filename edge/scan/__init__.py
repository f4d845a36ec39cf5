"""Finds out what is on a bus, by reading only."""
