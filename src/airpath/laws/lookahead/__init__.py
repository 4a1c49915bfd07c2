"""The look-ahead law and its guard."""
