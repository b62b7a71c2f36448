"""What one visitor has: their choices, their link, their tables and their caches."""
