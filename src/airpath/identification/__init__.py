"""Trims, linear models and observed disturbances from samples."""
