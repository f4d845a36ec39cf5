"""Plans currents over the coming hours, as a linear program."""
