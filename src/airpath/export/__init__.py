"""A bundle as C99 sources: the fixed runtime, generated tables and DAQP's solver."""
