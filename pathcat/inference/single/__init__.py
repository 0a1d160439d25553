"""The interval of one estimate."""
