"""What a fit found, and why a row gets its prediction, in sentences."""
