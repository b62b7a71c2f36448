"""What becomes of a layout, whichever search proposed it: one regression, one score and one test."""
