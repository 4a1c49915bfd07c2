"""The simulated diesel engine behind the example study."""
