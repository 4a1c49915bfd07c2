"""Tuning by the paper's table and by a numerical search."""
