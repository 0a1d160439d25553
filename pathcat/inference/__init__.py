"""Standard errors, intervals and tests, as algebra on influences and by resampling."""
