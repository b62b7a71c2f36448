"""Benchmarks of accuracy, speed and memory. docs/benchmarks.md has their figures and methods."""
