"""Measurement files, from their bytes to samples at the sample time."""
