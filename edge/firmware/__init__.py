"""Updates the firmware of masters and slaves, in a park that is in use."""
