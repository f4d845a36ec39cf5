"""The central system for OCPP 1.6J chargers. Only `listener` does any I/O."""
