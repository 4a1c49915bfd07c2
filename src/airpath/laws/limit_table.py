"""The limits as the verifier reads them from a bundle, apart from the builder's own table."""

from math import isinf

from airpath.core.signals import Signals


def limit_table(signals: Signals) -> dict[str, tuple[int, bool, int, float]]:
    """By name: the signal, whether it limits the slew, its direction and its value."""
    table: dict[str, tuple[int, bool, int, float]] = {}
    for i, (name, low, high) in enumerate(zip(signals.names, *signals.ends, strict=False)):
        table |= {f"{name} min": (i, False, -1, low), f"{name} max": (i, False, 1, high)}
    for i, (name, slew) in enumerate(zip(signals.input, signals.u_slew, strict=True), signals.n):
        table |= {f"{name} slew down": (i, True, -1, -slew), f"{name} slew up": (i, True, 1, slew)}
    return {name: row for name, row in table.items() if not isinf(row[3])}
