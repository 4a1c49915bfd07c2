"""Runs that take a controller, in Python or in C, through all that it must handle."""

import numpy as np


def wild_ride(bundle, controller, steps, seed=0):
    """States, setpoints and operating points from anywhere, each held for a few samples.

    The states are 1 to 100 spreads from the trim, or about their limits. The answers do not
    reach them, so every controller is asked the same.
    """
    random, answers = np.random.default_rng(seed), []
    places, n = bundle.operating_point, len(bundle.state)
    ends = np.array([bundle.x_min, bundle.x_max])
    while len(answers) < steps:
        point = random.integers(len(places))
        spread, centre = bundle.x_spread[point], bundle.x_trim[point]
        if len(answers) == 0 or random.random() < 0.2:
            controller.reset(random.uniform(bundle.u_min, bundle.u_max))
        x = centre + spread * random.uniform(-1, 1, n) * 10 ** random.uniform(0, 2)
        limit = ends[random.integers(2, size=n), range(n)] + spread * random.uniform(-3, 3, n)
        x = np.where(np.isfinite(limit) & (random.random(n) < 0.3), limit, x)
        aim = (centre + spread * random.uniform(-20, 20, n))[bundle.tracked]
        setpoint = aim if random.random() < 0.3 else None
        for _ in range(random.integers(1, 8)):
            x = x + 0.1 * spread * random.uniform(-1, 1, n)
            v = bundle.v_trim[point] if bundle.disturbance else None
            answers.append(controller.step(x, places[point], setpoint, v))
    return answers
