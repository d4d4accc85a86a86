"""Tools for developing eitherway, shared by its tests and benchmarks."""
