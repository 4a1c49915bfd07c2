"""What the laws share online: the problem, its solver, the statuses and the step."""
