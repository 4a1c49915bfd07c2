"""A bundle in a screenful of text."""

from collections.abc import Iterator

import numpy as np

from airpath.bundle.file import content_digest
from airpath.bundle.format import Bundle


def summary(bundle: Bundle) -> Iterator[str]:
    yield f"{bundle.name} {bundle.version}" + (
        f": {bundle.description}" if bundle.description else ""
    )
    yield f"Digest {content_digest(bundle)}"
    for kind in ("axis", "state", "input"):
        named = zip(getattr(bundle, kind), getattr(bundle, f"{kind}_unit"), strict=True)
        listed = ", ".join(f"{name} [{unit}]" if unit else name for name, unit in named)
        yield f"{'Schedule' if kind == 'axis' else kind.title() + 's'}: {listed or 'none'}"
    yield f"Outputs: {', '.join(bundle.output)}"
    yield (
        f"Sample time {bundle.sample_time:g} s, horizon {bundle.horizon}, share {bundle.share:g}, "
        f"method in use {bundle.use}, solver {', '.join(sorted(set(bundle.solver)))}"
    )
    yield ""
    yield from _aligned([_header(bundle), *(_row(bundle, p) for p in range(len(bundle.point)))])
    if warnings := bundle.warning_lines:
        yield from ("", *warnings)


def _header(bundle: Bundle) -> list[str]:
    fits = [f"fit {state}" for state in bundle.state]
    coverages = [f"coverage {method}" for method in bundle.method]
    return ["point", *bundle.axis, *fits, *coverages, "scp gap", "scp stop"]


def _row(bundle: Bundle, p: int) -> list[str]:
    return [
        bundle.point[p],
        *(f"{value:g}" for value in bundle.operating_point[p]),
        *(f"{value:.1f} %" for value in bundle.fit[p]),
        *("-" if np.isnan(value) else f"{100 * value:.1f} %" for value in bundle.coverage[:, p]),
        "-" if np.isnan(bundle.scp_gap[p]) else f"{bundle.scp_gap[p]:.3f}",
        bundle.scp_stop[p],
    ]


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
