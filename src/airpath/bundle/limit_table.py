"""The limits as the verifier reads them from a bundle, apart from the builder's own table."""

import numpy as np

from airpath.bundle.format import Bundle


def limit_table(bundle: Bundle) -> dict[str, tuple[int, bool, int, float]]:
    """By name: the signal, whether it limits the slew, its direction and its value."""
    table: dict[str, tuple[int, bool, int, float]] = {}
    lows, highs = np.r_[bundle.x_min, bundle.u_min], np.r_[bundle.x_max, bundle.u_max]
    for i, name in enumerate([*bundle.state, *bundle.input]):
        table |= {f"{name} min": (i, False, -1, lows[i]), f"{name} max": (i, False, 1, highs[i])}
    for i, (name, slew) in enumerate(
        zip(bundle.input, bundle.u_slew, strict=True), len(bundle.state)
    ):
        table |= {f"{name} slew down": (i, True, -1, -slew), f"{name} slew up": (i, True, 1, slew)}
    return {name: row for name, row in table.items() if not np.isinf(row[3])}
