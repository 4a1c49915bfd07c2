"""All that is drawn from a point's own results, so that a new tuning redraws none of it."""

from airpath.models.experiment import Experiment
from airpath.models.lagged.model import Lagged
from airpath.models.one_lag.model import Model
from airpath.report.drawing.chart import panel
from airpath.report.drawing.logged import Signals, fit_charts, log_charts
from airpath.report.drawing.responses import response_charts

MOST_STATES = 6  # that are all in sight


def point_pictures(
    experiment: Experiment,
    lagged: Lagged,
    one_lag: Model | None,
    signals: Signals,
    tracked: list[int],
    sample_time: float,
) -> dict[str, str]:
    """The outputs come first. A large plant's other states stand apart, as "other <name>"."""
    log = log_charts(experiment, signals)
    fits = list(fit_charts(experiment.validation, lagged, one_lag, signals))
    responses = response_charts(lagged, one_lag, signals, sample_time)
    n = len(fits)

    def pictures(prefix: str, states: list[int], forcing: range) -> dict[str, str]:
        return {
            f"{prefix}excitation": panel([log[i] for i in (*forcing, *states)]),
            f"{prefix}fit": panel([fits[i] for i in states]),
            f"{prefix}responses": panel(*(responses[i] for i in states), size="small"),
        }

    others, forcing = [i for i in range(n) if i not in tracked], range(n, len(signals))
    if n <= MOST_STATES or not others:
        return pictures("", tracked + others, forcing)
    return pictures("", tracked, forcing) | pictures("other ", others, range(0))
