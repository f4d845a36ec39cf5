"""Measures firmware updates."""
