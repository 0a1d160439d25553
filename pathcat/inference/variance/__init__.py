"""Variances under any design: from influences, the jackknife or the bootstrap."""
