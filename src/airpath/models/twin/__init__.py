"""The twin: one nonlinear model of the whole map, learnt from any logs."""
