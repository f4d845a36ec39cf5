"""The fault campaign: seeded runs on small parks, judged from the side of the rig."""
