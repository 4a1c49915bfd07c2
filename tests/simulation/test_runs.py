from dataclasses import replace

import numpy as np
import pytest
import xarray

from airpath import AirpathError, Controller
from airpath.example.engine import Engine
from airpath.logs.samples import Signal
from airpath.simulation.baselines import PI, PIGains, TrimsAlone, likely_pairings
from airpath.simulation.contenders import controller_for, sweep
from airpath.simulation.loop import Rig, Trace
from airpath.simulation.metrics import table_row, totals
from airpath.simulation.plant import Plant
from airpath.simulation.results import read_traces, write_table, write_traces
from airpath.simulation.scenario import Scenario, read_scenario
from airpath.simulation.tour import grid_tour
from tests.support import ROOT, LinearPlant, linear_bundle

AXES = [Signal("speed", "speed", "rpm"), Signal("fuel", "fuel", "mg/stroke")]
NOISE = np.array([0.1, 0.2, 0.5, 0.001])


def scenario(name):
    return read_scenario(ROOT / f"scenarios/{name}.csv", AXES, 0.032)


def steady(samples, place=()):
    return Scenario("steady", 0.1 * np.arange(samples), np.tile(place, (samples, 1)))


@pytest.fixture(scope="module")
def rig(example_bundle):
    return Rig(example_bundle, Plant(Engine(0.032), 4), NOISE)


def test_the_controller_beats_trims_alone_on_a_cycle(rig):
    b, cycle = rig.bundle, scenario("wltc_second_half").part(0, 9000)
    alone, trace = rig.run(TrimsAlone(b), cycle), rig.run(Controller(b), cycle)
    assert (totals(b, trace).rms < [0.99, 0.7] * totals(b, alone).rms).all()
    assert totals(b, trace).violations == 0
    assert np.mean(trace.status > 0) < 0.01


def test_a_worn_engine_loses_its_offset(rig):
    b, worn = rig.bundle, replace(rig, plant=Plant(Engine(0.032, egr_area=0.85), 4))
    traces = [worn.run(c, steady(1500, (1300, 80))) for c in (TrimsAlone(b), Controller(b))]
    alone, controlled = (
        np.abs((t.x - t.trim[:, :4])[-500:, b.signals.tracked].mean(axis=0)) for t in traces
    )
    assert (controlled < 0.1 * alone).all()


def test_the_tuning_parameters_work_in_their_directions(rig):
    b, tunings = rig.bundle, sweep(rig.bundle)

    def rms(label):
        return totals(b, rig.run(controller_for(b, tunings[label]), scenario("fuel_drop_X"))).rms

    assert rms("tau_p_im x 0.5")[0] < rms("tau_p_im x 4")[0]
    high, low = rms("priority_p_im = 0.8"), rms("priority_p_im = 0.2")
    assert high[0] < low[0]
    assert high[1] > low[1]


def test_pi_loops_remove_an_offset_and_do_not_wind_up():
    bundle, plant = linear_bundle(), LinearPlant(0.1)
    assert likely_pairings(bundle, 1) == [((0, 0), (1, 1))]
    loops = PI(bundle, PIGains((0, 1), (0, 1), np.full(2, 0.5), np.full(2, 1.0)))
    x = plant.reset((), np.zeros(2))
    loops.reset(np.zeros(2))
    for _ in range(500):
        u = loops.step(x + 100, ()).u
    assert u.tolist() == [-5, -5]
    for _ in range(100):
        x = plant.step((), loops.step(x + 1, ()).u)
    np.testing.assert_allclose(x, -1, atol=1e-3)


def test_the_table_and_the_traces_of_a_run_known_by_hand(tmp_path):
    bundle = linear_bundle([[0.5]], [[1]], coordinates=[[0], [1]])
    x, u = np.array([[0.0], [12], [0], [16]]), np.array([[0.0], [1], [-2], [-2]])
    trace = Trace(
        np.arange(4.0),
        np.zeros((4, 1)),
        np.zeros((4, 2)),
        x,
        u,
        np.array([0, 1, 1, 0]),
        np.array([0, 0, 1, 2]),
        *np.zeros((2, 4, 1)),
        np.zeros((4, 0)),
    )
    write_traces(tmp_path / "run.nc", bundle, "=run", {"mpc": trace})
    assert (
        xarray.load_dataset(tmp_path / "run.nc").x.sel(controller="mpc", state="x0", time=3) == 16
    )
    name, traces = read_traces(tmp_path / "run.nc")
    write_table(tmp_path / "table.csv", [table_row(bundle, name, "mpc", traces["mpc"])])
    assert (tmp_path / "table.csv").read_text().splitlines() == [
        "scenario,controller,rms_x0,overshoot_x0,ringing_x0,violations,travel_u0,"
        "optimal,relaxed,fallback,switches",
        "'=run,mpc,10.0,0.0,0.0,3,4.0,0.5,0.25,0.25,2",
    ]


def test_a_scenario_ramps_between_rows_and_steps_at_a_repeated_time(tmp_path):
    (tmp_path / "s.csv").write_text("time,speed\n0,0\n0.3,3\n0.3,9\n0.5,9\n")
    found = read_scenario(tmp_path / "s.csv", [Signal("speed", "speed")], 0.1)
    np.testing.assert_allclose(found.operating_point[:, 0], [0, 1, 2, 9, 9, 9], atol=1e-6)
    assert read_scenario(tmp_path / "s.csv", [], 0.1).operating_point.shape == (6, 0)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent:make", "No module named 'absent'"),
        ("math:make", "no attribute 'make'"),
        ("math", "module:factory"),
    ],
)
def test_a_plant_that_cannot_be_loaded_is_explained(name, message):
    with pytest.raises(AirpathError, match=message):
        Plant.load(name, 0.1, 2)


def test_a_plant_that_misbehaves_is_explained():
    bundle = linear_bundle()
    with pytest.raises(AirpathError, match="must return the 3 states"):
        Plant(LinearPlant(0.1), 3).reset((), np.zeros(2))
    with pytest.raises(AirpathError, match=r"not finite at 0\.1 s"):
        Rig(bundle, Plant(LinearPlant(0.1, np.nan), 2), np.zeros(2)).run(
            Controller(bundle), steady(5)
        )


def test_the_tour_steps_through_the_grid_and_back():
    bundle = linear_bundle(coordinates=[[0, 0], [1, 0], [0, 1], [1, 1]])
    places = grid_tour("tour", bundle).operating_point
    stays = places[np.diff(places, axis=0, prepend=-1).any(axis=1)]
    assert stays.tolist() == [[0, 0], [0, 1], [1, 1], [1, 0], [1, 1], [0, 1], [0, 0]]
