"""The parts of the line solver's benchmark, `python -m benchmarks.solver`."""
