"""Variables made from several items: their means, and draws of the latent variables behind them."""
