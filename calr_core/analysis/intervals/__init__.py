"""Standard errors and 95% intervals: for coefficients, for differences, and for the places and jumps of edges."""
