"""What changed between two bundles. Entries are matched by their labels, never by position."""

import json
from collections.abc import Iterator
from dataclasses import fields
from itertools import product
from typing import Any

import numpy as np

from airpath.bundle.file import content_digest
from airpath.bundle.format import Bundle
from airpath.core.tuning import PARAMETERS

_DIMENSIONS = {entry.name: entry.metadata.get("dimensions") for entry in fields(Bundle)}
_GROUPS = {
    "log": ("log", "log_sha256", "validation", "validation_sha256"),
    "place": ("operating_point",),
    "trim": ("x_trim", "u_trim", "v_trim"),
    "model": ("A", "B", "fit"),
    "lagged model": ("lagged_origin", "lagged_A", "lagged_B", "lagged_D"),
    "observed set": ("observed_low", "observed_high"),
    "maximal set": ("unavailable", "maximal_low", "maximal_high", "coverage"),
    "margins": ("room", "margin", "final_margin", "lookahead_margin"),
    "terminal set": ("K", "terminal_rows"),
    "tuning": tuple(dict.fromkeys(name for names in PARAMETERS.values() for name in names)),
    "robustness": ("peak_sensitivity", "gain_margin", "delay_margin", "noise_travel"),
    "loop review": ("review_verdict", "review_settling"),
}
_LISTED_IN_FULL = ("place", "tuning")

Entries = dict[str, Any]


def differences(old: Bundle, new: Bundle) -> list[str]:
    lines = [
        f"{key}: {_change(*values)}"
        for key, values in _changed(_settings(old), _settings(new)).items()
    ]
    lines += [f"point {name}: removed" for name in old.point if name not in new.point]
    unchanged = []
    for name in new.point:
        if name not in old.point:
            lines.append(f"point {name}: added")
        elif changes := list(_point_changes(old, new, name)):
            lines += [f"point {name}:", *changes]
        else:
            unchanged.append(name)
    if not lines and content_digest(old) != content_digest(new):
        lines.append("Only the order of the points, or derived figures and notes, differ.")
    return lines + ([f"{len(unchanged)} point(s) unchanged"] if lines and unchanged else [])


def _settings(bundle: Bundle) -> Entries:
    config = json.loads(bundle.config) | {"libraries": json.loads(bundle.libraries)}
    # Keys that the first release did not have, and so did not store.
    config["controller"] |= {
        "law": bundle.law,
        "guard": bool(bundle.guard),
        "fallback": bundle.fallback,
    }
    return dict(_flattened({"disturbances": []} | config))


def _flattened(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if (
        isinstance(value, list)
        and all(isinstance(x, dict) and "name" in x for x in value)
        and value
    ):
        yield path, [item["name"] for item in value]
        value = {item["name"]: {k: v for k, v in item.items() if k != "name"} for item in value}
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(item, f"{path}.{key}" if path else key)
    else:
        yield path, value


def _point_changes(old: Bundle, new: Bundle, point: str) -> Iterator[str]:
    for group, names in _GROUPS.items():
        for name in names:
            before, after = _entries(old, name, point), _entries(new, name, point)
            changed = _changed(before, after)
            if group in _LISTED_IN_FULL or len(changed) == 1:
                yield from (f"  {group}: {key} {_change(*pair)}" for key, pair in changed.items())
            elif changed:
                key = max(changed, key=lambda key: _distance(*changed[key]))
                counts = f"{len(changed)} of {len(before | after)} entries differ"
                yield f"  {group}: {key} {_change(*changed[key])}; {counts}, this one most"


def _entries(bundle: Bundle, name: str, point: str) -> Entries:
    """One point's values of a variable, by labels such as 'A[p_im, p_em]'."""
    dimensions = _DIMENSIONS[name] or []
    if getattr(bundle, name) is None:
        return {}
    values = np.take(
        np.array(getattr(bundle, name), dtype=object),
        [bundle.point.index(point)],
        dimensions.index("point"),
    )
    sized = zip(dimensions, values.shape, strict=True)
    labels = product(*(getattr(bundle, d, range(size)) for d, size in sized if d != "point"))
    return {
        f"{name}[{', '.join(map(str, label))}]" if label else name: value
        for label, value in zip(labels, values.ravel(), strict=True)
        # NaN marks a method without a result, and zeros pad the lags to the longest model's.
        if value == value and (value or "lag" not in dimensions)
    }


def _changed(old: Entries, new: Entries) -> dict[str, tuple[Any, Any]]:
    return {key: (old.get(key), new.get(key)) for key in old | new if old.get(key) != new.get(key)}


def _distance(old: Any, new: Any) -> float:
    return abs(new - old) if isinstance(old, int | float) and isinstance(new, int | float) else 0


def _change(old: Any, new: Any) -> str:
    relative = (
        f" ({100 * (new - old) / abs(old):+.3g} %)"
        if isinstance(old, float) and old and _distance(old, new)
        else ""
    )
    return f"{_shown(old)} -> {_shown(new)}{relative}"


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "none" if value in (None, "") else str(value)
