"""Counterfactual effects as tables, and what they say of the other tables."""
