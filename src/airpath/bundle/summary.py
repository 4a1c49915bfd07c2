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
    for kind in ("axis", "state", "input", *["disturbance"] * bool(bundle.disturbance)):
        named = zip(getattr(bundle, kind), getattr(bundle, f"{kind}_unit"), strict=True)
        listed = ", ".join(f"{name} [{unit}]" if unit else name for name, unit in named)
        yield f"{'Schedule' if kind == 'axis' else kind.title() + 's'}: {listed or 'none'}"
    yield f"Outputs: {', '.join(bundle.output)}"
    guard = "" if bundle.law == "envelope" else f", {'with' if bundle.guard else 'without'} guard"
    yield f"Law {bundle.law}{guard}. Sample time {bundle.sample_time:g} s, share {bundle.share:g}"
    if bundle.guaranteed:
        yield (
            f"Guarantee: horizon {bundle.horizon}, method in use {bundle.use}, "
            f"solver {', '.join(sorted(set(bundle.solver)))}"
        )
    yield ""
    rows = [_row(bundle, p) for p in range(len(bundle.point))]
    yield from _aligned([[key for key, _ in rows[0]], *([text for _, text in row] for row in rows)])
    if warnings := bundle.warning_lines:
        yield from ("", *warnings)


def _row(bundle: Bundle, p: int) -> list[tuple[str, str]]:
    """Each column's heading and cell."""
    row = [("point", bundle.point[p])]
    row += [(axis, f"{bundle.operating_point[p, i]:g}") for i, axis in enumerate(bundle.axis)]
    row += [(f"fit {state}", f"{bundle.fit[p, i]:.1f} %") for i, state in enumerate(bundle.state)]
    if bundle.law == "lookahead":
        row += [
            ("horizon", str(bundle.lookahead_horizon[p])),
            ("move_weight", f"{bundle.move_weight[p]:.3g}"),
            ("offset_rate", f"{bundle.offset_rate[p]:.3g}"),
            ("filter_rate", f"{bundle.filter_rate[p]:.3g}"),
            ("peak sensitivity", f"{bundle.peak_sensitivity[p]:.2f}"),
        ]
    if bundle.guaranteed:
        for method, value in zip(bundle.method, bundle.coverage[:, p], strict=True):
            row += [(f"coverage {method}", "-" if np.isnan(value) else f"{100 * value:.1f} %")]
        row += [("scp gap", "-" if np.isnan(bundle.scp_gap[p]) else f"{bundle.scp_gap[p]:.3f}")]
        row += [("scp stop", bundle.scp_stop[p])]
    if bundle.review_verdict:
        faults = [verdict for verdict in bundle.review_verdict[p] if verdict != "sound"]
        row += [("loop", min(faults, default="sound"))]
    return row


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
