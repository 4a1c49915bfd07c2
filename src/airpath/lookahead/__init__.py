"""The look-ahead law offline: its cost, its linear loop, and its tuning from a lagged model."""
