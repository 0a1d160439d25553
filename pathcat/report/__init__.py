"""Tidy tables in; text, pages and files out. No statistic is computed here."""
