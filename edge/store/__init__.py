"""Stays, settings, alarms and line loads, in SQLite."""
