"""The paper's model, with one lag, and its observed disturbances."""
