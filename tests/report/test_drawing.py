import numpy as np
from numpy.testing import assert_allclose

from airpath.bundle.file import read_bundle
from airpath.identification.experiment import Experiment
from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.report.drawing.margins import margins_figure
from airpath.report.drawing.model import model_figure
from airpath.report.drawing.traces import CLOSE_UP, comparison_figure
from airpath.robustness.tightening import Tightenings
from airpath.simulation.loop import Trace
from airpath.stages.records import load
from tests.support import planned


def line(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_ydata()


def test_margins_are_drawn_as_the_bundle_has_them(study):
    bundle = read_bundle("results/bundle.nc")
    tightenings = load(Tightenings, "results/points/P1/margins.npz")
    figure = margins_figure(
        tightenings, planned().study.limits, bundle.spread[1], list("abcd"), 0.8
    )
    rows = figure.axes[:-1]
    drawn = np.concatenate([line(axes, "tail") for axes in rows]).reshape(len(bundle.limit), -1)
    assert_allclose(drawn[:, :-1].T, 100 * bundle.margin[0, 1] / bundle.room[1])
    labels = [label.get_text() for axes in rows for label in axes.get_xticklabels()]
    assert [label.partition("\n")[0] for label in labels] == bundle.limit
    assert labels[-1] == "u1 slew up\nroom 2 d"


def test_each_state_gets_its_own_run_and_box(study):
    bundle = read_bundle("results/bundle.nc")
    validation = load(Experiment, "results/points/P0/samples.npz").validation
    figure = model_figure(
        validation,
        load(Model, "results/points/P0/model.npz"),
        load(Observed, "results/points/P0/observed.npz"),
        load(Tightenings, "results/points/P0/margins.npz"),
        [("x0", "kPa"), ("x1", "K")],
    )
    _, run, _, residuals = figure.axes
    assert (run.get_ylabel(), residuals.get_ylabel()) == ("x1 [K]", "residual [K]")
    assert_allclose(line(run, "logged"), validation.x[:, 1])
    box = bundle.maximal_low[0, 0, 1], bundle.maximal_high[0, 0, 1]
    assert_allclose(np.array(line(residuals, "maximal, tail"))[[0, -1]], box)


def test_the_close_up_of_a_long_run_holds_the_step(study):
    count = 5 * CLOSE_UP
    time = 0.1 * np.arange(count)
    trim, zeros = np.outer(time > 200, np.ones(4)), np.zeros(count, int)
    trace = Trace(time, trim[:, :1], trim, trim[:, :2], trim[:, 2:], zeros, zeros)
    figure = comparison_figure(read_bundle("results/bundle.nc"), {"mpc": trace})
    assert_allclose(figure.axes[-1].lines[0].get_xdata()[[0, -1]], (170, 230), atol=0.5)
