"""Reading files, and turning their columns into a design matrix."""
