"""Modbus devices: a bus's port, its exchanges, whose turn it is, and one driver a file."""
