"""The rig in virtual time, joined to the real controller."""
