"""What goes over the wire: register map, image format and update state machines. No I/O."""

__all__: list[str] = []
