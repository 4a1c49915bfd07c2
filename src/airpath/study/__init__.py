"""A study's config, grid and tuning tables, read and checked."""
