"""The rig in real time, for a real daemon to drive."""
