"""What the rig's parts share: its clocks, the cars' visits and the building's demand."""
