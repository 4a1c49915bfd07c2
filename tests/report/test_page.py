import csv
from dataclasses import replace

import numpy as np
import pytest

from airpath.report.drawing.material import Material
from airpath.report.grid_map import grid_map
from airpath.report.page import render
from airpath.report.wording import number, percent
from tests.report.studies import Page, build_report
from tests.support import config_dict, linear_bundle, write_config, write_study

BLANK = Material.of({"model": b"", "margins": b""}, {})
TAIL = {"methods": ["tail"]}


@pytest.fixture(scope="module")
def bundle():
    return linear_bundle(coordinates=[[1, 10], [1, 30], [2, 10]], tightening=TAIL)


def page_of(bundle):
    return Page(render(bundle, [BLANK] * len(bundle.point), {}, []))


def test_a_clean_bundle_claims_the_linear_models_and_no_more(bundle):
    text = page_of(bundle).text
    assert "Verified for the linear models. No findings." in text
    assert "switching between points" in text.partition("Not guaranteed.")[2]


def test_findings_are_grouped_by_remedy(bundle):
    warnings = ["poor fit (31.8 %). Record again.", "", "poor fit (50 %). Record again.\nOdd."]
    text = page_of(replace(bundle, warnings=warnings)).text
    assert "3 findings to review" in text
    assert (
        "Point P0: poor fit (31.8 %). Point P2: poor fit (50 %). What to do. Record again. "
        "Point P2: Odd."
    ) in text


def test_the_verdict_gives_the_worst_point_of_the_method_in_use():
    bundle = linear_bundle(coordinates=[[1], [2]], tightening={"use": "tail"})
    coverage = np.array([[0.1, 0.2] if name == "scp" else [1, 0.9996] for name in bundle.method])
    text = page_of(replace(bundle, coverage=coverage, fit=np.array([[90, 70.0], [80, 95]]))).text
    assert "lowest fit, at point P0 70.0 %" in text
    assert "lowest coverage, at point P1 99.9 %" in text


def test_the_map_puts_greater_values_right_and_up(bundle):
    found = grid_map(bundle)
    assert found.x[0] == found.x[1] < found.x[2]
    assert found.y[1] < found.y[0] == found.y[2]
    assert found.y_ticks == [(found.y[1], 30), (found.y[0], 10)]


def test_a_map_of_120_points_stays_in_its_frame_and_drops_the_figures(bundle):
    places = np.array([[a, b * (20 - a)] for a in range(12) for b in range(10)], float)
    found = grid_map(replace(bundle, operating_point=places))
    assert not found.is_roomy
    assert found.left < min(found.x) < max(found.x) < found.width
    assert 0 < min(found.y) < max(found.y) < found.base


@pytest.mark.parametrize(
    ("share", "text"),
    [(1, "100.0 %"), (0.99999, "99.9 %"), (1e-5, "< 0.1 %"), (0, "0.0 %"), (np.nan, "–")],
)
def test_rounding_hides_no_exception(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(
    ("value", "text"), [(12345.6, "12346"), (999.7, "1000"), (-0.012345, "−0.0123"), (-0.0, "0")]
)
def test_numbers(value, text):
    assert number(value) == text


def test_a_plant_with_one_state(tmp_path):
    page = build_report(write_study(tmp_path, np.array([[0.8]]), np.array([[0.3]]), points=2))
    assert page.tags.count("img") == 4


def test_a_study_without_a_schedule_has_no_map():
    page = page_of(linear_bundle(tightening=TAIL))
    assert "svg" not in page.tags
    assert not {"switching", "simulation", "calibration"} & page.ids


def test_an_unavailable_method_and_a_limit_with_no_room(tmp_path):
    a, b = np.diag([0.9, 0.7, 0.5]), np.array([[0.2], [0.3], [0.4]])
    settings = {"actuator": {"min": 0, "max": 5}, "controller": {"horizon": 2}}
    page = build_report(write_study(tmp_path, a, b, points=2, **settings))
    assert "method 'scp' is unavailable" in page.text
    assert "the controller uses the other" in page.text
    assert "nan" not in page.text.split()


def test_names_stay_text(tmp_path):
    name, unit = r"<script>$\frac{$ 圧力", '"><b>$^$'
    config = config_dict(2, 2, 1, tightening=TAIL, description="<img src=x> & co")
    config["states"][1] |= {"name": name, "channel": "x1"}
    config["outputs"][1]["name"] = name
    config["inputs"][0]["unit"] = unit
    write_config(write_study(tmp_path, points=2, trims=False), config)
    page = build_report(tmp_path)
    assert all(words in page.text for words in (name, unit, "<img src=x> & co"))
    assert "script" not in page.tags
    assert page.tags.count("img") == 4


def test_trials_are_labelled_and_show_their_own_numbers(study):
    page = build_report(study)
    assert page.text.count("simulated, not measured") == 2
    for kind, controller in (("simulation", "mpc"), ("calibration", "result")):
        with (study / f"results/{kind}/summary.csv").open() as file:
            row = next(row for row in csv.DictReader(file) if row["controller"] == controller)
        errors = " ".join(number(float(row[column])) for column in ("rms_x0", "rms_x1"))
        assert f"{controller} {errors}" in page.text


def test_broken_limits_fallbacks_and_restless_actuators_are_findings(bundle):
    summary = (
        "scenario,controller,violations,fallback,travel_u0,travel_u1\n"
        "'-a,pi,9,,1,3\n"
        "'-a,mpc,3,0.25,8,2\n"
    )
    trial = Material.of({"runs/-a": b""}, {"warnings": "", "summary": summary})
    text = Page(render(bundle, [BLANK] * 3, {"simulation": trial}, [])).text
    assert "3 findings to review" in text
    assert "moves the actuators 2.5 times as far" in text
    assert "-a: simulated: the controller breaks a limit in 3 samples" in text
    assert "falls back in 25.0 % of steps" in text
