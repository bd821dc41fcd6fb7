"""Benchmarks of the running service. Each starts its own servers on loopback."""
