"""The NetCDF bundle: its format, packing, verification, comparison and publication."""
