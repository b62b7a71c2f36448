"""Geometry: enclosing rows in convex areas, and slicing areas for pictures."""
