"""What the search, its proposers and its scoring all work with: rows, layouts, bins and prices."""
