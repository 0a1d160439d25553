"""Working models: weighted logit regressions on cells, with each cell's influence on them."""
