"""A reading outside its state's valid range is missing, in Python and in C."""

import fmpy
import numpy as np
import pytest
from click.testing import CliRunner

from airpath import Controller
from airpath.bundle.file import read_bundle, write_bundle
from airpath.bundle.formats import flat, format_of
from airpath.bundle.verify import verify
from airpath.cli.export import export
from tests.export.compiled import Compiled
from tests.export.test_closed_loop import assert_same, both_answers
from tests.export.unit import running_unit
from tests.support import LAWS, altered, linear_bundle

STATES = [{"name": "x0", "min": -10, "max": 10, "valid": [-12, 11.5]}, {"name": "x1"}]
READINGS = [0, 11.6, 11.6, 11.6, 0, -12.5, 0.1, 11.5, -12, 0]
MISSING = [not -12 <= x <= 11.5 for x in READINGS]


def ride(bundle, controller, readings=READINGS):
    controller.reset([0, 0])
    return [controller.step([x, 0], ()) for x in readings]


@pytest.mark.parametrize("law", LAWS)
def test_it_is_treated_as_nan_is(tmp_path, law):
    write_bundle(linear_bundle(states=STATES, controller=LAWS[law]), tmp_path / "bundle.nc")
    bundle = read_bundle(tmp_path / "bundle.nc")
    steps = ride(bundle, Controller(bundle))
    assert [step.status == "fallback" for step in steps] == MISSING
    blanked = ride(bundle, Controller(bundle), np.where(MISSING, np.nan, READINGS))
    np.testing.assert_array_equal([step.u for step in steps], [step.u for step in blanked])


@pytest.mark.parametrize("float32", [False, True])
def test_the_c_agrees(compiler, tmp_path, float32):
    bundle = linear_bundle(states=STATES, controller=LAWS["lookahead"])
    steps, expected = both_answers(Compiled.build(bundle, tmp_path, float32=float32), ride)
    assert [step.status == "fallback" for step in steps] == MISSING
    if not float32:
        assert_same(bundle, steps, expected)


def test_so_does_the_fmu(compiler, tmp_path):
    write_bundle(bundle := linear_bundle(states=STATES), tmp_path / "bundle.nc")
    arguments = [str(tmp_path / "bundle.nc"), "--to", str(path := tmp_path / "rig.fmu")]
    CliRunner().invoke(export, arguments, catch_exceptions=False)
    with running_unit(bundle, fmpy.extract(path, tmp_path / "unpacked")) as unit:
        assert [step.status == "fallback" for step in ride(bundle, unit)] == MISSING


def test_only_a_bundle_that_uses_it_needs_the_newer_format():
    plain, ranged = linear_bundle(), linear_bundle(states=STATES)
    assert (format_of(plain), format_of(ranged)) == (2, 3)
    assert flat(ranged).keys() - flat(plain).keys() == {"valid_low", "valid_high"}
    assert "valid" not in plain.about.config


def test_the_verifier_wants_the_trims_inside():
    bundle = altered(linear_bundle(states=STATES), valid_low=np.array([1, -np.inf]))
    assert verify(bundle) == ["a state's trim is outside its valid range"]
