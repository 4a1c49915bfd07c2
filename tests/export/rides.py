"""Runs that take a controller, in Python or in C, through all that it must handle."""

import numpy as np

from airpath.mpc.plausible import plausible_deviation

BAD_VALUES = (np.nan, np.inf, -np.inf, 1e30)
LEG = 40  # samples


def wild_ride(bundle, controller, steps=400, seed=0):
    """States, setpoints and operating points from anywhere, each held for a few samples.

    The states are 1 to 100 spreads from the trim, or about their limits. The answers do not
    reach them, so every controller is asked the same.
    """
    random, answers = np.random.default_rng(seed), []
    places, n = bundle.grid.operating_point, bundle.signals.n
    ends = np.array([bundle.signals.x_min, bundle.signals.x_max])
    while len(answers) < steps:
        point = random.integers(len(places))
        spread, centre = bundle.grid.x_spread[point], bundle.grid.x_trim[point]
        if len(answers) == 0 or random.random() < 0.2:
            controller.reset(random.uniform(bundle.signals.u_min, bundle.signals.u_max))
        x = centre + spread * random.uniform(-1, 1, n) * 10 ** random.uniform(0, 2)
        limit = ends[random.integers(2, size=n), range(n)] + spread * random.uniform(-3, 3, n)
        x = np.where(np.isfinite(limit) & (random.random(n) < 0.3), limit, x)
        aim = (centre + spread * random.uniform(-20, 20, n))[bundle.signals.tracked]
        setpoint = aim if random.random() < 0.3 else None
        for _ in range(random.integers(1, 8)):
            x = x + 0.1 * spread * random.uniform(-1, 1, n)
            v = bundle.grid.v_trim[point] if bundle.signals.disturbance else None
            answers.append(controller.step(x, places[point], setpoint, v))
    return answers


def rough_ride(bundle, controller, legs=45, seed=1, handovers=True):
    """A closed loop on a plant like the first point's model, but a tenth stronger.

    Each leg has its own operating point, load, setpoint and mishap. With `handovers`, some
    start with a reset, and some report what the actuators did.
    """
    random, answers = np.random.default_rng(seed), []
    taps, trim, spread = bundle.lagged.taps[0], bundle.grid.full_trim[0], bundle.grid.full_spread[0]
    (n, m), places = (bundle.signals.n, bundle.signals.m), bundle.grid.operating_point
    past, u, place = np.zeros((len(taps), len(trim))), bundle.grid.u_trim[0], places[0]
    for leg in range(legs):
        goal = random.uniform(places.min(axis=0) - 2, places.max(axis=0) + 2)
        route = np.linspace(random.choice([place, goal]), goal, LEG) if leg % 4 == 1 else [place]
        load = (
            random.choice([0, 0.05, 0.3, 1]) * (bundle.signals.u_max - u) * random.uniform(-1, 1, m)
        )
        size = random.choice([0, 0, 0.3, 1, 10])
        aim = (trim + size * spread * random.uniform(-1, 1, len(trim)))[bundle.signals.tracked]
        v = (spread * random.uniform(-1, 1, len(trim)))[n + m :]
        for k in range(LEG):
            place, mishap = route[min(k, len(route) - 1)], leg % 11 if 20 <= k < 25 else None
            if handovers and leg % 5 == 4 and k == 0:
                controller.reset(u)
            given = {
                "x": trim[:n] + past[0, :n],
                "operating_point": place,
                "setpoint": aim if size else None,
                "disturbance": trim[n + m :] + v if len(v) else None,
                "applied": u if handovers and leg % 11 in (4, 5) else None,
            }
            name = dict(enumerate(given)).get(mishap)  # the first five are missing values
            if (values := given.get(name)) is not None:
                spoilt = np.arange(len(values)) == leg % max(len(values), 1)
                given[name] = np.where(spoilt, random.choice(BAD_VALUES), values)
            if (mishap, k) in ((6, 20), (7, 20), (7, 22)) or (leg % 15, k) == (14, leg % 2):
                given["x"] = given["x"] + spread[:n] * random.uniform(-15, 15, n)  # a wild reading
            answers.append(step := controller.step(**given))
            u = np.r_[u[:1], step.u[1:]] if mishap == 5 else step.u  # an actuator sticks
            past[0, n:] = np.r_[1.1 * (u + load - trim[n : n + m]), v]
            x = np.einsum("lij,lj->i", taps, past) + spread[:n] * random.uniform(-0.01, 0.01, n)
            kick = spread[:n] * random.uniform(-4, 4, n) * ((mishap, k) in ((8, 20), (9, 20)))
            past = np.vstack([np.r_[x + kick, past[0, n:]], past[:-1]])
    return answers


def patchy_ride(bundle, controller, steps=900, seed=2):
    """Short runs in which mishaps follow each other in any order, from the very first sample."""
    random, answers, places = np.random.default_rng(seed), [], bundle.grid.operating_point
    n, farthest = bundle.signals.n, plausible_deviation(bundle)[: bundle.signals.n]
    applied = np.r_[bundle.signals.u_max[:-1], np.nan]  # half known, before any reset
    for k in range(steps):
        if k % 15 == 0 or random.random() < 0.1:
            point = random.integers(len(places))
        if k % 15 == 14:
            controller.reset(
                bundle.grid.u_trim[point] + bundle.grid.u_spread[point] * random.uniform(-1, 1)
            )
        size = random.choice([0.1, 0.1, 0.5, 3, np.nan]) * bundle.grid.x_spread[point]
        if k % 90 in range(3, 8):  # only just believable, and then missing
            size = farthest * (0.95 if k % 90 < 6 else np.nan)
        x = bundle.grid.x_trim[point] + size * (
            random.uniform(-1, 1, n) if k % 90 > 7 else (-1) ** k
        )
        v = bundle.grid.v_trim[point] if bundle.signals.disturbance else None
        answers.append(controller.step(x, places[point], None, v, None if k else applied))
    return answers


def overloaded_ride(bundle, controller, seed=3):
    """A plant that a load holds still, with a dropout before the load can have been seen."""
    random, answers, place = np.random.default_rng(seed), [], bundle.grid.operating_point[0]
    v = bundle.grid.v_trim[0] if bundle.signals.disturbance else None
    for _ in range(60):
        away = bundle.grid.x_spread[0] * random.uniform(-7, 7, bundle.signals.n)
        x, setpoint = (
            bundle.grid.x_trim[0] + away,
            (bundle.grid.x_trim[0] + 2 * away)[bundle.signals.tracked],
        )
        controller.reset(u := random.uniform(bundle.signals.u_min, bundle.signals.u_max))
        for seen in (1, np.nan, 1, 1):
            answers.append(controller.step(x * seen, place, setpoint, v, u))
    return answers


def delayed_switches(bundle, controller):
    """For `switching_bundle`: a state that only the first point can bring inside its limit."""
    home, wait = (0, 0), (12, 10)
    asked = [
        *[home, *[wait] * 5],  # the whole delay
        *[home, wait, (np.nan, 0), *[wait] * 4],  # a dropout starts it anew
        *[home, wait, (12, 0), *[wait] * 4],  # and so does a return
        *[home, (12, 20), home, (12, 30)],  # none at trims that the first is not verified for
        *[home, (500, 10)],  # nor if it is as infeasible
    ]
    return [controller.step([x], [place]) for x, place in asked]
