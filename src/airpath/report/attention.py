"""What needs attention, and what only looks as if it did."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.core.signals import Signals
from airpath.core.wording import counted, listed, percent
from airpath.laws.offline import offline_of
from airpath.report.drawing.material import Material, Row

MUCH_TRAVEL = 2.0  # times that of the PI loops
LEAST_SWITCHING_ROOM = 1.0  # spreads

_SETTLES, _FAULTS = "settles", ("never settles", "rings")  # the worse fault first
_BROKEN = "Find the place in the traces, then lower the demand there, retune, or record again."
_FALLBACK = "Find the place by the variable 'status' in the scenario's file, and check the plant."
_RESTLESS = "Look for chatter in the inputs' traces. {} in config/tuning.csv, or calibrate."
_JUDGED = {
    "simulation": ("mpc", "the controller"),
    "calibration": ("result", "the proposed tuning"),
}


@dataclass(frozen=True)
class Finding:
    place: str
    anchor: str
    text: str
    remedy: str


def loop_state(bundle: Bundle, point: int) -> str:
    return next((fault for fault in _FAULTS if fault in bundle.review.verdict[point]), _SETTLES)


def loop_faults(bundle: Bundle) -> str:
    """Such as 'never settles at point I, and rings at points II and V'; empty if all are sound."""
    states = {name: loop_state(bundle, p) for p, name in enumerate(bundle.grid.point)}
    places = {fault: [name for name in states if states[name] == fault] for fault in _FAULTS}
    return ", and ".join(
        f"{fault} at point{'s' * (len(names) > 1)} {listed(names)}"
        for fault, names in places.items()
        if names
    )


def warnings_at(bundle: Bundle, point: int) -> list[str]:
    """A method that is not in use may be unavailable, and that is no fault."""
    lines = bundle.sources.warnings[point].splitlines()
    return [line for line in lines if not line.startswith("method '")]


def findings(bundle: Bundle, trials: dict[str, Material]) -> dict[str, list[Finding]]:
    """By remedy: those of the loop review, of the trials, and then the rest."""
    at_points = list(_at_points(bundle))
    loops = [finding for finding in at_points if finding.text.startswith("the loop ")]
    grouped: dict[str, list[Finding]] = {}
    for finding in dict.fromkeys([*loops, *_in_trials(bundle, trials), *at_points]):
        grouped.setdefault(finding.remedy, []).append(finding)
    return grouped


def guarantee_needs_attention(bundle: Bundle, point: int) -> bool:
    has_failed = bundle.settings.use == "scp" and bundle.sets.scp_stop[point] == "solver failed"
    return has_failed or any(line.startswith("low coverage") for line in warnings_at(bundle, point))


def switching_room(bundle: Bundle) -> Array:
    """By pair: how many spreads the states may be off the trim at a switch."""
    grid, switches = bundle.grid, bundle.switches
    spread = grid.x_spread[[list(map(grid.point.index, pair)) for pair in switches.pair_point]]
    return np.min(switches.switching_box[bundle.method_index()] / spread.mean(axis=1), axis=1)


def switching_needs_attention(bundle: Bundle) -> bool:
    return bool((switching_room(bundle) < LEAST_SWITCHING_ROOM).any())


def _at_points(bundle: Bundle) -> Iterator[Finding]:
    for p, point in enumerate(bundle.grid.point):
        for line in warnings_at(bundle, p):
            yield Finding(f"Point {point}", f"point-{p}", *_text_and_remedy(line))
    for line in bundle.twin_warnings:
        yield Finding("Twin", "twin", *_text_and_remedy(line))


def _text_and_remedy(warning: str) -> tuple[str, str]:
    """A warning's last sentence is its remedy."""
    text, stop, remedy = warning.rpartition(". ")
    return (f"{text}.", remedy) if stop else (warning, "")


def _in_trials(bundle: Bundle, trials: dict[str, Material]) -> Iterator[Finding]:
    for kind, material in trials.items():
        (judged, who), rows = _JUDGED[kind], material.rows("summary")
        for row in material.rows("warnings"):
            yield Finding(kind.title(), kind, *_text_and_remedy(row["warning"]))
        own = [row for row in rows if row["controller"] == judged]
        rival = [row for row in rows if row["controller"] == "pi"]
        for row in own:
            for text, remedy in _faults(row):
                yield Finding(row["scenario"], kind, f"simulated: {who} {text}.", remedy)
        travel, rival_travel = _travel(bundle.signals, own), _travel(bundle.signals, rival)
        is_restless = travel > MUCH_TRAVEL * rival_travel > 0
        if is_restless and _error(bundle.signals, own) >= _error(bundle.signals, rival):
            text = (
                f"over all scenarios, {who} moves the actuators {travel / rival_travel:.1f} times "
                "as far as the PI loops do, and tracks no better."
            )
            yield Finding(kind.title(), kind, text, _RESTLESS.format(offline_of(bundle).calmer))


def _faults(row: Row) -> Iterator[tuple[str, str]]:
    if broken := round(float(row["violations"])):
        yield f"breaks a limit in {counted(broken, 'sample')}", _BROKEN
    if share := float(row["fallback"]):
        yield f"finds no solution and falls back in {percent(share)} of steps", _FALLBACK


def _error(signals: Signals, rows: list[Row]) -> float:
    """Of all outputs together, each in units of its scale."""
    scales = dict(zip(signals.output, signals.output_scale, strict=True))
    return sum(float(row[f"rms_{name}"]) / scales[name] for row in rows for name in scales)


def _travel(signals: Signals, rows: list[Row]) -> float:
    """Of all inputs together, each in units of its range."""
    ranges = dict(zip(signals.input, signals.u_range, strict=True))
    return sum(float(row[f"travel_{name}"]) / ranges[name] for row in rows for name in ranges)
