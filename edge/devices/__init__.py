"""The drivers, and the ways in which they reach their devices."""
