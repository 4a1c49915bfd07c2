"""The loop review: each point's real controller, closed on its lagged model."""
