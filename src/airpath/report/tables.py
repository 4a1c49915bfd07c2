"""The tables of switching, simulation and calibration, as text ready to print."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from airpath.arrays import Array
from airpath.bundle.format import Bundle
from airpath.report.drawing.material import Material, Row
from airpath.report.wording import NONE, number, percent, with_unit
from airpath.tuning import column_names

MOST_PAIRS = 8
_SHARES = ("relaxed", "fallback")
_HEADINGS = {
    "violations": ("", "samples past a limit"),
    "relaxed": ("steps", "relaxed"),
    "fallback": ("steps", "fallback"),
    "error_ratio": ("", "error over trims"),
    "travel": ("", "travel [% a sample]"),
    "bad_regions": ("regions", "bad"),
    "regions_improved": ("regions", "improved"),
}


@dataclass(frozen=True)
class Table:
    """A column is a group and a name. A row's first cell is its heading."""

    columns: list[tuple[str, str]]
    rows: list[list[str]]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each with the number of columns that it spans."""
        return [(name, len(list(span))) for name, span in groupby(c[0] for c in self.columns)]


def switching_table(bundle: Bundle) -> Table:
    """The pairs with the smallest boxes."""
    boxes = bundle.switching_box[bundle.method_index(None)]
    sizes = (boxes / bundle.x_spread.mean(axis=0)).min(axis=1)
    states = map(with_unit, bundle.state, bundle.state_unit)
    columns = [("", "neighbours"), *(("feasible in both, ±", state) for state in states)]
    columns += [("largest extra margin", "of the room"), ("largest extra margin", "at")]
    rows = [
        [
            " and ".join(bundle.pair_point[pair]),
            *map(number, boxes[pair]),
            *_largest_share(bundle, bundle.switching_share[pair]),
        ]
        for pair in np.argsort(sizes, kind="stable")[:MOST_PAIRS]
    ]
    return Table(columns, rows)


def _largest_share(bundle: Bundle, shares: Array) -> list[str]:
    if np.isnan(shares).all():
        return [NONE, NONE]
    limit = int(np.nanargmax(shares)) % len(bundle.limit)
    return [percent(float(np.nanmax(shares))), bundle.limit[limit]]


def by_scenario(material: Material) -> dict[str, list[Row]]:
    scenarios: dict[str, list[Row]] = {}
    for row in material.rows("summary"):
        scenarios.setdefault(row["scenario"], []).append(row)
    return scenarios


def runs_table(bundle: Bundle, rows: list[Row]) -> Table:
    """A column that has no heading here is shown under its own name."""
    headings = _HEADINGS | _signal_headings(bundle)
    hidden = {"scenario", "controller", "use", "optimal"}
    if "travel" in rows[0]:  # a calibration: its sums stand for the details
        hidden |= {"switches", *(f"travel_{name}" for name in bundle.input)}
        hidden |= {f"ringing_{name}" for name in bundle.output}
    shown = [column for column in rows[0] if column not in hidden]
    columns = [headings.get(column, ("", column.replace("_", " "))) for column in shown]
    cells = [[row["controller"], *(_cell(column, row[column]) for column in shown)] for row in rows]
    return Table([("", "controller"), *columns], cells)


def _signal_headings(bundle: Bundle) -> dict[str, tuple[str, str]]:
    groups = {"rms": "RMS error", "overshoot": "worst overshoot", "ringing": "worst ringing"}
    headings = {
        f"{key}_{name}": (group, with_unit(name, bundle.state_unit[state]))
        for key, group in groups.items()
        for name, state in zip(bundle.output, bundle.tracked, strict=True)
    }
    inputs = zip(bundle.input, bundle.input_unit, strict=True)
    return headings | {f"travel_{name}": ("travel", with_unit(name, unit)) for name, unit in inputs}


def _cell(column: str, text: str) -> str:
    try:
        return (percent if column in _SHARES else number)(float(text))
    except ValueError:
        return text or NONE


def tuning_table(bundle: Bundle, calibration: Material) -> Table:
    """The bundle's tuning, and the proposed one where it differs."""
    proposed = {row["point"]: row for row in calibration.rows("tuning")}
    visits = {row["point"]: row["samples"] for row in calibration.rows("points")}
    keys = column_names(bundle.output, bundle.input, bundle.law)
    rows = [
        [
            point,
            visits[point] if int(visits[point]) else "never: kept",
            *map(_change, tuning, (float(proposed[point][key]) for key in keys)),
        ]
        for point, tuning in zip(bundle.point, bundle.tuning.table, strict=True)
    ]
    return Table([("", "point"), ("", "samples visited"), *(("", k) for k in keys)], rows)


def _change(before: float, after: float) -> str:
    return " → ".join(dict.fromkeys([number(before), number(after)]))


def kept_rules_table(calibration: Material) -> Table:
    names = ["scenario", "round", "time [s]", "types", "points", "rule"]
    rows = [
        [
            *(row["scenario"], row["round"]),
            f"{float(row['start']):.1f} to {float(row['end']):.1f}",
            *(row["types"], row["points"], row["rule"]),
        ]
        for row in calibration.rows("regions")
        if row["result"] == "kept"
    ]
    return Table([("", name) for name in names], rows)
