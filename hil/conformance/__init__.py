"""Checks a master, real or emulated, against docs/protocol.md from the bus alone."""
