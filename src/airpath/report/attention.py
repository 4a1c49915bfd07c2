"""What needs attention, grouped by what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass

from airpath.bundle.format import Bundle
from airpath.report.drawing.material import Material, Row
from airpath.report.wording import counted, percent

MUCH_TRAVEL = 2.0  # times that of the PI loops

_OTHER_METHOD = (
    "Nothing, unless you want that method: the controller uses the other. Remove the cause, or "
    "take the method out of tightening.methods."
)
_BROKEN = "Find the place in the traces, then lower the demand there, retune, or record again."
_FALLBACK = "Find the place by the variable 'status' in the scenario's file, and check the plant."
_RESTLESS = (
    "Look for chatter in the inputs' traces. Set damping_<input> in config/tuning.csv (try 3), or "
    "calibrate and adopt the result."
)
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


def findings(bundle: Bundle, trials: dict[str, Material]) -> dict[str, list[Finding]]:
    """By remedy; those of the trials come first."""
    grouped: dict[str, list[Finding]] = {}
    for finding in (*_in_trials(bundle, trials), *_at_points(bundle)):
        grouped.setdefault(finding.remedy, []).append(finding)
    return grouped


def _at_points(bundle: Bundle) -> Iterator[Finding]:
    for p, (point, warnings) in enumerate(zip(bundle.point, bundle.warnings, strict=True)):
        for line in warnings.splitlines():
            yield Finding(f"Point {point}", f"point-{p}", *_text_and_remedy(line))


def _text_and_remedy(warning: str) -> tuple[str, str]:
    """A warning's last sentence is its remedy."""
    if warning.startswith("method '"):
        return warning, _OTHER_METHOD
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
        travel, rival_travel = _travel(bundle, own), _travel(bundle, rival)
        if travel > MUCH_TRAVEL * rival_travel > 0:
            text = (
                f"over all scenarios, {who} moves the actuators {travel / rival_travel:.1f} times "
                "as far as the PI loops do."
            )
            yield Finding(kind.title(), kind, text, _RESTLESS)


def _faults(row: Row) -> Iterator[tuple[str, str]]:
    if broken := round(float(row["violations"])):
        yield f"breaks a limit in {counted(broken, 'sample')}", _BROKEN
    if share := float(row["fallback"]):
        yield f"finds no solution and falls back in {percent(share)} of steps", _FALLBACK


def _travel(bundle: Bundle, rows: list[Row]) -> float:
    """Of all inputs together, each in units of its range."""
    ranges = dict(zip(bundle.input, bundle.u_max - bundle.u_min, strict=True))
    return sum(float(row[f"travel_{name}"]) / ranges[name] for row in rows for name in ranges)
