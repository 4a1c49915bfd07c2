"""Units: where a heading holds one, and how to convert it."""
