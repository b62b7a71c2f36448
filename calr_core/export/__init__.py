"""A fit in forms that other tools take. Names and categories are always written as text, never as code."""
