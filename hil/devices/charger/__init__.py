"""An OCPP 1.6J charger. It shares no code with the central system, so a slip in either shows."""
