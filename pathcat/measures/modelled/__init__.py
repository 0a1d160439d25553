"""What measures take from working models, in place of layers."""
