"""On the linear model, a feasible start stays optimal and breaks no limit."""

import json
import shutil
from itertools import product

import numpy as np
import pytest
import yaml

from airpath import Controller
from airpath.bundle.verify import verify
from tests.support import altered, build, linear_bundle, write_config

STEPS = 120


@pytest.fixture(scope="module")
def tight_studies(example_study, example_bundle, tmp_path_factory):
    """Each point of the example alone, with limits a few spreads from its trim."""
    folders = []
    for p, name in enumerate(example_bundle.grid.point):
        folder = tmp_path_factory.mktemp(name)
        shutil.copytree(example_study / "results", folder / "results")
        shutil.copytree(example_study / "raw", folder / "raw")
        config = json.loads(example_bundle.about.config)
        trim, spread = example_bundle.grid.trim[p], example_bundle.grid.spread[p]
        for i, signal in enumerate([*config["states"], *config["inputs"]]):
            signal |= {"min": float(trim[i] - 3 * spread[i]), "max": float(trim[i] + 2 * spread[i])}
        for actuator in config["inputs"]:
            actuator["slew"] = 2
        write_config(folder, config)
        lines = (example_study / "config/grid.csv").read_text().splitlines()
        (folder / "config/grid.csv").write_text(f"{lines[0]}\n{lines[p + 1]}\n")
        folders.append(folder)
    return folders


@pytest.fixture(scope="module")
def tight(tight_studies):
    return [build(folder) for folder in tight_studies]


def failures(bundle, method, pull=None):
    """How many of six runs go wrong that start feasible and far out. `pull` is a setpoint."""
    setpoint = (
        pull and (bundle.grid.x_trim + pull * bundle.grid.x_spread)[0, bundle.signals.tracked]
    )
    rng, k = np.random.default_rng(0), bundle.sets.method.index(method)
    corners = np.array([bundle.sets.maximal_low[k, 0], bundle.sets.maximal_high[k, 0]])
    controller, (x_trim, u_trim) = (
        Controller(bundle, method),
        (bundle.grid.x_trim[0], bundle.grid.u_trim[0]),
    )
    failed, place = 0, bundle.grid.operating_point[0]
    for hold in (1, 3, STEPS, STEPS, STEPS, STEPS):
        x = x_trim + rng.uniform(-2, 2, 4) * bundle.grid.x_spread[0]
        while True:
            controller.reset(u_trim)
            if (step := controller.step(x, place, setpoint)).status == "optimal":
                break
            x = x_trim + 0.9 * (x - x_trim)
        u, fine = u_trim, True
        for j in range(STEPS):
            if j % hold == 0:
                w = corners[rng.integers(0, 2, 4), np.arange(4)]
            fine &= (
                step.status == "optimal"
                and (np.abs(step.u - u) <= bundle.signals.u_slew + 1e-12).all()
            )
            u = step.u
            x = x_trim + bundle.one_lag.A[0] @ (x - x_trim) + bundle.one_lag.B[0] @ (u - u_trim) + w
            slack = 1e-6 * bundle.grid.x_spread[0]
            fine &= (
                (bundle.signals.x_min - slack <= x) & (x <= bundle.signals.x_max + slack)
            ).all()
            fine &= ((bundle.signals.u_min <= u) & (u <= bundle.signals.u_max)).all()
            step = controller.step(x, place, setpoint)
        failed += not fine
    return failed


def pushing(bundle, offset_free):
    """A tuning that drives the plant against its limits."""
    return altered(bundle, tau=0 * bundle.law.tau + 0.03, gamma=1e-8, offset_free=offset_free)


@pytest.mark.parametrize("offset_free", [0, 1])
@pytest.mark.parametrize("method", ["scp", "tail"])
def test_it_holds_at_every_point(tight, method, offset_free):
    for bundle in tight:
        assert (
            failures(
                altered(
                    bundle,
                    offset_free=offset_free,
                    damping=np.array([[2.0, 5, 9]]),
                    adaptation=np.full(1, 0.3),
                ),
                method,
            )
            == 0
        )
        assert failures(pushing(bundle, offset_free), method) == 0


@pytest.mark.parametrize("offset_free", [0, 1])
@pytest.mark.parametrize("method", ["scp", "tail"])
def test_it_fails_without_margins(tight, method, offset_free):
    bare = (
        altered(b, margin=0 * b.sets.margin, terminal_margin=0 * b.sets.terminal_margin)
        for b in tight
    )
    assert sum(failures(pushing(bundle, offset_free), method) > 0 for bundle in bare) >= 3


@pytest.fixture(scope="module")
def guarded(tight, tight_studies):
    """Every other point, with a reach that holds nothing back."""
    bundles = []
    for folder in tight_studies[::2]:
        config = yaml.safe_load((folder / "config/config.yaml").read_text())
        config["controller"] |= {"law": "lookahead", "guard": True}
        write_config(folder, config)
        bundles.append(altered(build(folder), reach=np.full((1, 3), 50.0)))
    return bundles


@pytest.mark.parametrize("pull", [None, -5, 5])
def test_the_guard_gives_it_to_the_look_ahead_law(guarded, pull):
    assert [failures(bundle, "tail", pull) for bundle in guarded] == [0] * len(guarded)


def test_the_guard_fails_without_margins(guarded):
    bare = (
        altered(b, margin=0 * b.sets.margin, terminal_margin=0 * b.sets.terminal_margin)
        for b in guarded
    )
    assert sum(failures(bundle, "tail", 5) > 0 for bundle in bare) >= 3


@pytest.mark.parametrize("pull", [-5, 5])
def test_a_setpoint_beyond_the_limits_leaves_it_standing(tight, pull):
    assert [failures(bundle, "tail", pull) for bundle in tight] == [0] * len(tight)


@pytest.mark.parametrize(
    "plant",
    [
        {"a": [[0.95]], "b": [[-0.04, 0.04, 0.08]], "box": 0.7, "trims": [10, 0, 0, 0]},
        {
            "a": np.diag([0.445, -0.99]),
            "b": [[0.01], [0.02]],
            "trims": [0, 0, 5],
            "state": {"max": 10},
        },
        {"a": np.diag([0.999, 0.5]), "b": [[0], [1]], "box": 0.5, "state": {}},
    ],
    ids=["a state on its limit", "the only input on its limit", "a free state that drifts far"],
)
def test_it_holds_in_degenerate_cases(plant):
    bundle = linear_bundle(controller={"horizon": 2}, **plant)
    assert verify(bundle) == []
    controller, rng, x = Controller(bundle), np.random.default_rng(0), 0 * bundle.grid.x_trim[0]
    for k in range(1000):
        step = controller.step(bundle.grid.x_trim[0] + x)
        assert step.status == "optimal"
        assert (bundle.grid.x_trim[0] + x <= bundle.signals.x_max + 1e-6).all()
        high = rng.random(len(x)) < 0.5 if k > 500 else False
        w = np.where(high, bundle.sets.maximal_high[1, 0], bundle.sets.maximal_low[1, 0])
        x = bundle.one_lag.A[0] @ x + bundle.one_lag.B[0] @ (step.u - bundle.grid.u_trim[0]) + w


@pytest.mark.parametrize("horizon", [7, 15])
def test_it_holds_for_tunings_that_strain_the_solver(horizon):
    bundle = linear_bundle(
        box=0.3,
        state={"min": -2, "max": 2},
        actuator={"min": -5, "max": 5, "slew": 0.5},
        controller={"horizon": horizon},
        tightening={"methods": ["tail"]},
    )
    rng, corners = (
        np.random.default_rng(0),
        (bundle.sets.maximal_low[0, 0], bundle.sets.maximal_high[0, 0]),
    )
    for tau, gamma, first in product((0.1, 0.001), (1e-5, 1e-14), (0.5, 0.0)):
        tuning = {"tau": np.full((1, 2), tau), "priority": np.array([[first, 1 - first]])}
        controller, x = Controller(altered(bundle, gamma=gamma, **tuning)), np.zeros(2)
        for low in np.repeat(rng.random((150, 2)) < 0.5, 7, axis=0):
            step = controller.step(x)
            x = bundle.one_lag.A[0] @ x + bundle.one_lag.B[0] @ step.u + np.where(low, *corners)
            assert step.status == "optimal"
            assert np.abs(x).max() <= 2 + 1e-6
