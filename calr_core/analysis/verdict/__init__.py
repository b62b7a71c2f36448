"""Are the areas real? The refits, the held-out error, the grade, and other models to compare with."""
