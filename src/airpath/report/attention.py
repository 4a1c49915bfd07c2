"""What needs attention, grouped by what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass

from airpath.bundle.format import Bundle
from airpath.report.drawing.material import Material, Row
from airpath.report.wording import counted, percent

_OTHER_METHOD = (
    "Nothing, unless you want that method: the controller uses the other. Remove the cause, or "
    "take the method out of tightening.methods."
)
_BROKEN = "Find the place in the traces, then lower the demand there, retune, or record again."
_FALLBACK = "Find the place by the variable 'status' in the scenario's file, and check the plant."


@dataclass(frozen=True)
class Finding:
    place: str
    anchor: str
    text: str
    remedy: str


def findings(bundle: Bundle, trials: dict[str, Material]) -> dict[str, list[Finding]]:
    """By remedy. Broken limits come first."""
    grouped: dict[str, list[Finding]] = {}
    for finding in (*_in_trials(trials), *_at_points(bundle)):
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


def _in_trials(trials: dict[str, Material]) -> Iterator[Finding]:
    for kind, material in trials.items():
        for row in material.rows("summary"):
            if row["controller"] in ("mpc", "result"):
                yield from _in_run(kind, row)


def _in_run(kind: str, row: Row) -> Iterator[Finding]:
    who = "the controller" if row["controller"] == "mpc" else "the proposed tuning"
    if broken := round(float(row["violations"])):
        text = f"simulated: {who} breaks a limit in {counted(broken, 'sample')}."
        yield Finding(row["scenario"], kind, text, _BROKEN)
    if share := float(row["fallback"]):
        text = f"simulated: {who} finds no solution and falls back in {percent(share)} of steps."
        yield Finding(row["scenario"], kind, text, _FALLBACK)
