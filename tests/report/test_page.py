import csv

import numpy as np
import pytest

from airpath.core.wording import fit_percent, interval, listed, number, percent
from airpath.report.drawing.material import Material
from airpath.report.grid_map import grid_map
from airpath.report.page import render
from airpath.simulation.verdict import reviewed
from tests.report.studies import Page, build_report
from tests.support import altered, config_dict, linear_bundle, write_config, write_study

BLANK = Material.of(
    dict.fromkeys(("excitation", "fit", "responses", "residuals"), ""),
    {"channels": "", "warnings": ""},
)
TAIL = {"methods": ["tail"]}


@pytest.fixture(scope="module")
def bundle():
    return reviewed(linear_bundle(coordinates=[[1, 10], [1, 30], [2, 10]]))


def page_of(bundle, **trials):
    return Page(render(bundle, [BLANK] * len(bundle.grid.point), bundle.tuning, trials, []))


def with_switching(bundle, boxes):
    return altered(
        bundle,
        pair_point=[["P0", "P1"], ["P0", "P2"]],
        switching_box=np.broadcast_to(boxes, (2, 2, 2)),
        switching_share=np.full((2, 2, len(bundle.signals.limit)), 22.0),
    )


def test_a_clean_bundle_claims_the_linear_models_and_no_more(bundle):
    text = page_of(bundle).text
    assert "The loop settles on the model of every point. No findings." in text
    assert "Verified for the linear models." in text
    assert "switching between points" in text.partition("Not guaranteed.")[2]


def test_a_sound_report_under_the_envelope_law_does_not_speak_of_the_other(study):
    html = build_report(study).html.lower()
    assert not [word for word in ("lookahead", "look-ahead", "never settles") if word in html]


def test_the_verdict_names_the_worse_loops_first(bundle):
    verdicts = [["sound", "rings"], ["rings", "never settles"], ["rings", "sound"]]
    warnings = ["poor fit. Record again.", "the loop is restless. Calm it.", ""]
    text = page_of(altered(bundle, review_verdict=verdicts, warnings=warnings)).in_sight
    assert (
        "The loop never settles at point P1, and rings at points P0 and P2. Do not use this "
        "controller as it is. Point P1: the loop is restless. What to do. Calm it. Point P0: poor"
    ) in text


def test_margins_stand_under_their_own_limits(bundle):
    margins = np.broadcast_to(np.arange(1.0, 13), bundle.sets.final_margin.shape)
    text = page_of(altered(bundle, final_margin=margins)).in_sight
    assert bundle.signals.limit[6:] == [
        "u1 min",
        "u1 max",
        *(n for n in bundle.signals.limit if "slew" in n),
    ]
    assert "to the min to the max on the slew x0 −10 to 10 1 2 – x1" in text
    assert "u0 −5 to 5 5 6 10 u1 −5 to 5 7 8 12" in text


def test_an_unused_method_is_folded_away_and_is_no_fault(bundle):
    coverage = np.array([[0.158 if name == "scp" else 1] * 3 for name in bundle.sets.method])
    page = page_of(altered(bundle, coverage=coverage, scp_stop=["stalled"] * 3))
    assert "No findings." in page.in_sight
    assert "the controller uses the other: method 'scp' would cover 15.8 %" in page.text
    assert "scp" not in page.in_sight
    assert "stalled" not in page.text


def test_low_coverage_unfolds_the_guarantee_of_that_point(bundle):
    text = page_of(altered(bundle, warnings=["", "low coverage: only 5 %. Act.", ""])).in_sight
    assert text.count("verified trims") == 1
    assert "verified trims" in text.rpartition("Point P1")[2].partition("Point P2")[0]


def test_switching_shows_no_size_that_the_logs_cannot_support(bundle):
    page = page_of(with_switching(bundle, [[102.0, 102], [3, 3]]))
    assert "P0 and P2 3 x0 min over 100 % P0 and P1 over 5 x0 min over 100 %" in page.text
    assert "P0 and P2" not in page.in_sight


def test_a_border_without_room_is_unfolded(bundle):
    assert "P0 and P2 0 " in page_of(with_switching(bundle, [[9.0, 9], [0, 0]])).in_sight


def test_findings_are_grouped_by_remedy(bundle):
    warnings = ["poor fit (31.8 %). Record again.", "", "poor fit (50 %). Record again.\nOdd."]
    text = page_of(altered(bundle, warnings=warnings)).text
    assert "3 findings to review" in text
    assert (
        "Point P0: poor fit (31.8 %). Point P2: poor fit (50 %). What to do. Record again. "
        "Point P2: Odd."
    ) in text


def test_the_verdict_gives_the_worst_point_of_the_method_in_use(bundle):
    coverage = np.array(
        [[0.1] * 3 if name == "scp" else [1, 0.9996, 1] for name in bundle.sets.method]
    )
    fit = np.array([[90, 70.0], [80, 95], [99, 99]])
    text = page_of(altered(bundle, coverage=coverage, fit=fit)).text
    assert "lowest fit, at point P0 70.0 %" in text
    assert "lowest coverage, at point P1 99.9 %" in text


def test_the_map_puts_greater_values_right_and_up(bundle):
    found = grid_map(bundle.grid.operating_point, bundle.grid.operating_point[:0])
    assert found.x[0] == found.x[1] < found.x[2]
    assert found.y[1] < found.y[0] == found.y[2]
    assert found.y_ticks == [(found.y[1], 30), (found.y[0], 10)]


def test_a_map_of_120_points_stays_in_its_frame_and_drops_the_figures():
    places = np.array([[a, b * (20 - a)] for a in range(12) for b in range(10)], float)
    found = grid_map(places, places[:0])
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


def test_absurd_figures_are_put_in_words():
    assert fit_percent(-3e9) == "under 0 %"
    assert (interval(-np.inf, 3), interval(0, np.inf)) == ("up to 3", "from 0")
    assert listed(list("abcdefgh")) == "a, b, c, d, e and 3 more"


def test_a_study_without_a_schedule_has_no_overview():
    page = page_of(reviewed(linear_bundle(tightening=TAIL)))
    assert not {"grid", "switching", "simulation", "calibration"} & page.ids


def test_an_unavailable_method_and_a_limit_with_no_room(tmp_path):
    a, b = np.diag([0.9, 0.7, 0.5]), np.array([[0.2], [0.3], [0.4]])
    settings = {"actuator": {"min": 0, "max": 5}, "controller": {"horizon": 2}}
    page = build_report(write_study(tmp_path, a, b, points=2, **settings))
    assert "method 'scp' is unavailable" in page.text
    assert "unavailable" not in page.in_sight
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
    assert not {"script", "img"} & set(page.tags)
    assert name not in page.html
    assert unit not in page.html


def test_trials_are_labelled_and_show_their_own_numbers(study):
    page = build_report(study)
    assert page.text.count("simulated, not measured") == 2
    assert page.text.count("The plant was report_plant:Plant.") == 2
    assert "ran on the lagged models" not in page.text
    for kind, controller in (("simulation", "mpc"), ("calibration", "result")):
        with (study / f"results/{kind}/summary.csv").open() as file:
            row = next(row for row in csv.DictReader(file) if row["controller"] == controller)
        errors = " ".join(number(float(row[column])) for column in ("rms_x0", "rms_x1"))
        assert f"{controller} {errors}" in page.text


def test_broken_limits_fallbacks_and_restless_actuators_are_findings(bundle):
    summary = (
        "scenario,controller,violations,fallback,travel_u0,travel_u1,rms_x0,rms_x1\n"
        "'-a,pi,9,,1,3,1,1\n"
        "'-a,mpc,3,0.25,8,2,1,2\n"
    )
    trial = Material.of({"runs/-a": ""}, {"warnings": "", "summary": summary, "plant": 'plant\n""'})
    text = page_of(bundle, simulation=trial).text
    assert "3 findings to review" in text
    assert "moves the actuators 2.5 times as far" in text
    assert "-a: simulated: the controller breaks a limit in 3 samples" in text
    assert "falls back in 25.0 % of steps" in text
    trial.tables["summary"] = summary.replace("8,2,1,2", "8,2,1,0.5")
    assert "moves the actuators" not in page_of(bundle, simulation=trial).text
