"""The rig: emulated devices and cars, faults, the referee and the simulator. All private."""

__all__: list[str] = []
