"""How well a fitted model does, and how far to trust it."""
