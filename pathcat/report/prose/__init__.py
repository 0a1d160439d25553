"""What a fit found, and how, in sentences."""
