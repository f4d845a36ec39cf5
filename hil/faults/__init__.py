"""Things that go wrong, for the simulator and the real-time rig alike."""
