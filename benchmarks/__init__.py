"""Benchmarks. docs/ has their figures and methods."""
