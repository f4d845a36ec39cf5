"""The controller: from observations, orders and a plan to wishes and records. No I/O."""
