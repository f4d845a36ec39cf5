"""Scheduling mathematics: no I/O, and no clock but a stop rule."""

__all__: list[str] = []
