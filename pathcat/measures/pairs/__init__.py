"""Count observed pairs, in layers or matched."""
