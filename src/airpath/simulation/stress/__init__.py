"""The search for the driving that takes each state nearest to its limit, or furthest past it."""
