"""Learn: watch a solver, play in a sandbox, draw areas, and take the lessons."""
