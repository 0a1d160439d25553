"""A fit as pictures and graphs."""
