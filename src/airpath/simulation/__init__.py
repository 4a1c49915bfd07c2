"""Closed-loop runs of the controller and its baselines on a plant."""
