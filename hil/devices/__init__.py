"""The emulated hardware: each device and car is a model with its own state."""
