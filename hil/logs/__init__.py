"""Reads charging logs and other tables, as people and other systems save them."""
