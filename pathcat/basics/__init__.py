"""What every layer uses: arrays and their grouping, numbers as text, and threads."""
