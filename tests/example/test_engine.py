import numpy as np
import pytest
from click.testing import CliRunner

from airpath.core.schedule import Schedule
from airpath.example import cycles, physics
from airpath.example.__main__ import GRID, input_trim, main
from airpath.example.engine import Engine
from tests.support import ROOT, SHARED


@pytest.mark.skipif(not SHARED.is_dir(), reason="the reference states are not at ../shared/data")
def test_the_balances_close_at_a_third_partys_steady_states():
    """Computed by J. Gustafsson (vikle012/mpc_thesis), for the engine without a throttle."""
    rows = np.loadtxt(SHARED / "engine/steady_states.csv", delimiter=",", skiprows=1)
    assert len(rows) == 997
    for speed, fuel, egr, vgt_open, p_im, p_em, shaft in rows:
        w_in, w_out, t_em = physics.cylinders(p_im, p_em, speed, fuel)
        w_egr = physics.egr_flow(p_im, p_em, t_em, egr)
        w_turbine, turbine_power = physics.turbine(p_em, t_em, shaft, 100 - vgt_open)
        w_compressor, compressor_power = physics.compressor(p_im, shaft)
        ratios = (
            (w_compressor + w_egr) / w_in,
            (w_turbine + w_egr) / w_out,
            turbine_power / compressor_power,
        )
        assert ratios == pytest.approx((1, 1, 1), abs=2e-4)


@pytest.mark.parametrize(
    ("point", "state"),
    [
        ("I", (104.3, 115.5, 91.3, 0.269)),
        ("VI", (138.7, 154.3, 175.1, 0.168)),
        ("XII", (255.9, 298.5, 401.9, 0.120)),
    ],
)
def test_it_settles_at_the_check_values(point, state):
    settled = Engine(0.032).reset(GRID[point], input_trim(*GRID[point]))
    assert (np.abs(settled - state) <= [0.05, 0.05, 0.05, 0.0005]).all()


def test_the_egr_valve_answers_after_its_delay():
    engine, place = Engine(0.032), GRID["VI"]
    start = engine.reset(place, input_trim(*place))
    rates = [engine.step(place, input_trim(*place) + np.array([0, 10, 0]))[3] for _ in range(3)]
    assert rates[:2] == pytest.approx([start[3]] * 2, abs=1e-7)
    assert rates[2] > start[3] + 0.005


def test_the_integration_is_stable_with_the_throttle_wide_open():
    engine, u = Engine(0.0005), np.array([0.0, 21, 60])
    engine.reset(GRID["XII"], u)
    assert np.ptp([engine.step(GRID["XII"], u)[3] for _ in range(20)]) < 1e-8


def test_the_cycles_are_those_of_the_regulations_and_visit_the_whole_grid():
    phases = [part.sum() for part in np.split(cycles.wltc(), [590, 1023, 1478])]
    assert phases == pytest.approx([11140.3, 17121.2, 25782.2, 29714.9])
    assert cycles.eudc().sum() / 3600 == pytest.approx(6.955, abs=5e-4)
    schedule = Schedule(np.array(list(GRID.values()), float))
    assert len({schedule.nearest(row[1:]) for row in cycles.drive(cycles.wltc())}) == 12


def test_the_command_makes_the_committed_files_again_and_replaces_none(tmp_path):
    assert CliRunner().invoke(main, [str(tmp_path)]).exit_code == 0
    logs = sorted(tmp_path.glob("raw/*.csv"))
    assert len(logs) == 13
    assert all(log.read_text().startswith("# Simulated") for log in logs)
    for made in tmp_path.rglob("*.csv"):
        new, old = (
            np.genfromtxt(f, delimiter=",", skip_header=2)
            for f in (made, ROOT / made.relative_to(tmp_path))
        )
        np.testing.assert_allclose(new, old, rtol=2e-5)
    assert "exists" in CliRunner().invoke(main, [str(tmp_path)]).output
