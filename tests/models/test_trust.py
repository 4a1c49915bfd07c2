"""A model is trusted only as far as its log can vouch for it."""

import re
from itertools import accumulate

import numpy as np
import pytest
from scipy.signal import lfilter

from airpath import AirpathError, Controller
from airpath.bundle.formats import flat
from airpath.laws.offline import offline_of
from airpath.models.lagged.doubts import doubts
from airpath.simulation.verdict import reviewed
from airpath.study.config import Config
from airpath.study.signals import signals_of
from benchmarks import trust
from benchmarks.loops import closed, mpc
from benchmarks.plants import HEATER, TRIM, Process, Transfer, bundle_from, random_process, single
from benchmarks.unstable import UNSTABLE, Unstable, error_ratio
from tests.models.test_lagged import identified
from tests.support import altered, config_dict

RANDOM = np.random.default_rng


class TestUnstable:
    @pytest.mark.parametrize(
        ("name", "pole"),
        [("levitator", 1.105), ("lag, dead time 3", 1.051), ("slow reactor", 1.014)],
    )
    def test_it_is_found_named_and_held(self, name, pole):
        bundle = bundle_from(*(plant := UNSTABLE[name]).log())
        assert np.log(bundle.dynamics(0).radius) == pytest.approx(np.log(pole), rel=0.4)
        assert "the plant is unstable" in bundle.sources.warnings[0]
        assert bundle.review.verdict == [["sound", "sound"]]
        assert error_ratio(plant, Controller(bundle)) < 1

    def test_the_envelope_law_says_so_and_blames_no_load(self):
        with pytest.raises(AirpathError, match="The plant is unstable") as refusal:
            bundle_from(*UNSTABLE["lag, dead time 3"].log(), law="envelope")
        assert "not measured" not in str(refusal.value)

    def test_a_controllers_inverse_is_not_taken_for_one(self):
        model = identified(*trust.fed_back(random_process(1007), RANDOM(1007)))
        assert "under feedback" in model.causes.doubt
        assert "unstable" not in model.origin

    @pytest.mark.parametrize(("pid", "fit"), [((1, 0.03, 20), 90), ((0.3, 0.02, 12), 75)])
    def test_a_swing_that_grows_slowly_is_found_and_fits(self, pid, fit):
        plant = Unstable(
            lambda x, u: [0.005 * x[0] + 0.08 * x[1], 0.005 * x[1] + 0.08 * (u - x[0])],
            *(2, 2, pid, 0.02, 2, 70),
        )
        for seed in range(2):
            model = identified(*plant.log(seed))
            assert np.log(model.dynamics.radius) == pytest.approx(0.005, rel=0.2)
            assert model.fit.item() > fit


def drifting(process, size, seed):
    """A log with a random walk on the input."""
    u = process.log()[1]
    walk = size * RANDOM(seed).standard_normal(u.shape).cumsum(axis=0)
    return process.answer(u + walk, RANDOM(0)), u


class TestFamily:
    def test_members_that_no_tuning_stands_leave_no_load_uncorrected(self):
        process = single(Transfer(1.0, (20, 5), 6), 0.02)
        bundle = bundle_from(*drifting(process, 0.12, 3))
        assert "rings on some models" in " ".join(bundle.warning_lines)
        steps = np.ones((300, 1))
        errors = closed(process, mpc(Controller(bundle), 1), 0 * steps, steps, noisy=False)
        assert np.abs(errors[-50:]).max() < 0.1

    def test_it_holds_the_true_gain_and_narrows_with_a_better_log(self):
        def band(noise):
            model = identified(*single(Transfer(1.0, (15,), 2), noise).log())
            found = [one.gain.item() * model.spread[0] / model.spread[1] for one in model.family]
            return min(found), max(found)

        (low, high), (quiet_low, quiet_high) = band(0.5), band(0.02)
        assert low < 1 < high
        assert quiet_high - quiet_low < (high - low) / 3

    def test_the_tuning_and_the_limits_margins_hold_over_it(self):
        y, u = single(Transfer(1.0, (15, 5), 4), 0.4, samples=400).log()
        bundle, model = bundle_from(y, u), identified(y, u)
        assert offline_of(bundle).loop(0).fallen == 0
        assert len(bundle.family(0)) == len(model.family) > 3
        assert bundle.law.margin[0, :2] == pytest.approx(np.abs(model.error_box.ravel()), rel=1e-3)

    def test_the_review_tries_it(self):
        bundle = bundle_from(*HEATER.log())
        changes = flat(bundle)["family_changes"].copy()
        changes[0, -1, ..., 1] = 5 * bundle.dynamics(0).taps[..., 1]
        (finding,) = reviewed(altered(bundle, family_changes=changes)).warning_lines
        assert "on a model that fits the log as well" in finding

    def test_a_smooth_input_gives_a_sane_model_a_finding_and_a_loop_that_rests(self):
        process = single(Transfer(1.0, (30, 12)), 0.05, samples=1500)
        y, u = trust.smooth(process, RANDOM(0))
        bundle = bundle_from(y + 0.01 * (y - TRIM) ** 2, u)
        response = (
            bundle.dynamics(0).step_response.ravel() * bundle.grid.x_spread / bundle.grid.u_spread
        )
        assert np.abs(response[0, :5]).max() < 0.3
        assert response[0, -1] == pytest.approx(1, abs=0.15)
        assert "'u0' is too smooth" in bundle.sources.warnings[0]
        assert not trust.fails(process, Controller(bundle))

    def test_a_gain_whose_sign_is_open_names_the_input(self):
        process = Process(((Transfer(1.0, (10,)), Transfer(0.3, (10,))),), 0.3, (4, 40), 600)
        u = TRIM + (process.log()[1] - TRIM) * [1, 0.003]
        y = process.answer(u, RANDOM(1))
        signals = signals_of(Config.model_validate(config_dict(1, 2)))
        said = " ".join(doubts(identified(y, u), signals))
        assert "whether 'u1' raises or lowers 'x0'" in said
        assert "whether 'u0'" not in said


def backlash(u, width):
    found = [u[0]]
    for value in u[1:]:
        found.append(np.clip(found[-1], value - width / 2, value + width / 2))
    return np.array(found)


class TestLinearity:
    def said(self, y, u):
        noise = 0.03 * RANDOM(0).standard_normal(y.shape)
        return " ".join(identified(y + noise, u).warnings)

    def through(self, v):
        return TRIM + lfilter(*Transfer(1.0, (12, 3), 3).filter(), v, axis=0)

    def test_a_valves_curve(self):
        u = HEATER.log()[1]
        assert "changes by a factor" in (
            said := self.said(self.through(5 * np.expm1((u - TRIM) / 8)), u)
        )
        assert "Make 'u0'" in said

    def test_a_titration_curve(self):
        u = HEATER.log()[1]
        assert "Make 'x0'" in self.said(2 * np.arcsinh(self.through(u - TRIM) - TRIM), u)

    def test_play(self):
        u = HEATER.log()[1]
        assert "dead band" in self.said(self.through(backlash(u - TRIM, 3)), u)

    def test_a_valve_that_sticks_and_jumps(self):
        u = HEATER.log()[1]
        stuck = [*accumulate(u - TRIM, lambda at, to: to if abs(to - at) > 5 else at)]
        assert "dead band" in self.said(self.through(np.array(stuck)), u)

    def test_a_titration_curve_at_the_edge_of_the_log(self):
        u = HEATER.log(1)[1]
        acid = lfilter(*Transfer(1.0, (20,), 4).filter(), u - TRIM, axis=0)
        assert "Make 'x0'" in self.said(np.arcsinh((acid - 6.5) / 0.05), u)

    def test_a_gain_that_another_input_sets(self):
        u = np.hstack([HEATER.log(seed)[1] for seed in (0, 1)])
        a, b = np.hsplit(u - TRIM, 2)
        said = self.said(self.through(a * (1 + b / 12)), u)
        assert re.search("answers 'u0'.*Make 'u1'|answers 'u1'.*Make 'u0'", said)

    @pytest.mark.parametrize("bend", [0, 0.008])
    def test_a_slight_curve_or_a_drift_is_none(self, bend):
        u = HEATER.log()[1]
        drift = lfilter(
            [0.0 if bend else 0.1], [1, -0.99], RANDOM(1).standard_normal(u.shape), axis=0
        )
        assert self.said(self.through(u - TRIM + bend * (u - TRIM) ** 2) + drift, u) == ""


class TestCauses:
    def test_a_dead_time_past_the_limit(self):
        process = single(Transfer(1.0, (40,), 640), hold=(20, 150), samples=6000)
        cause = identified(*process.log()).causes.poor_fit
        assert re.search(r"dead time of about 6[34]\d samples, and the limit is 500", cause)

    def test_one_just_past_it_is_named_though_the_fit_is_fair(self):
        process = single(Transfer(1.0, (60,), 580), hold=(40, 200), samples=6000)
        model = identified(*process.log())
        assert model.fit.item() > 60
        assert re.search(r"dead time of about 5[78]\d samples", model.causes.doubt)

    def test_a_load_in_the_validation_data_is_not_sensor_noise(self):
        y, u = HEATER.log()
        y[1500:] += 4
        assert "a load had changed" in identified(y, u).causes.poor_fit

    def test_a_single_step(self):
        u = TRIM + 10.0 * (np.arange(400) > 40)[:, None]
        assert "inputs hardly move" in identified(HEATER.answer(u, RANDOM(0)), u).causes.poor_fit

    def test_a_drift_does_not_make_a_long_log_short(self):
        model = identified(*drifting(single(Transfer(1.0, (20, 5), 6), 0.02), 0.1, 1))
        assert "not measured" in model.causes.poor_fit + model.causes.open

    def test_a_state_that_has_nothing_to_do_with_the_input_gets_no_cause(self):
        y, u = HEATER.log(1)[0], HEATER.log(2)[1]
        assert "does not show why" in identified(y, u).causes.poor_fit

    def test_feedback_against_a_load_with_few_steps(self):
        assert (
            "under feedback"
            in identified(*trust.fed_back(random_process(1027), RANDOM(1027))).causes.doubt
        )
