"""One bus: its port, its exchanges, and whose turn it is."""
