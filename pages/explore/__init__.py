"""Explore: the areas, the planes and the comparison."""
