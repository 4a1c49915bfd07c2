"""Time: which column holds it, what its stamps mean, and the sample-time raster."""
