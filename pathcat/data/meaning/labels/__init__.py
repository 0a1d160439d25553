"""Read the order of text labels from their words."""
