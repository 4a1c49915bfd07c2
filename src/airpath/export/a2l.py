"""airpath.a2l: the built-in controller's last step, for a recorder such as INCA or CANape.

The format is ASAM MCD-2 MC (ASAP2) 1.71. Addresses are zero until the user's linker has run.
"""

import re
from collections.abc import Iterator, Sequence

from airpath.bundle.bundle import Bundle
from airpath.bundle.formats import content_digest
from airpath.export.c_text import Precision, printable
from airpath.export.signals import Signal, signals_of
from airpath.mpc.step import STATUSES

SYMBOL = "airpath_builtin.last"  # an airpath_record
LONGEST_STRING = 255  # bytes
LONGEST_NAME = 100  # letters of a signal's name in an identifier; a part may have 128


def a2l_source(bundle: Bundle, precision: Precision, most_iterations: int) -> str:
    signals = signals_of(bundle)
    module = _Module("FLOAT32_IEEE" if precision.float32 else "FLOAT64_IEEE")
    module.reals("state", "x", signals.states)
    module.reals("axis", "operating_point", signals.axes)
    module.reals("disturbance", "disturbance", signals.disturbances)
    module.reals("reference", "reference", signals.outputs)
    module.reals("input", "u", signals.inputs)
    module.count("status", "status of the step", len(STATUSES) - 1, STATUSES)
    module.count("point", "point in use", len(bundle.grid.point) - 1, bundle.grid.point)
    module.count("iterations", "solver iterations in the step", most_iterations)
    title = _string(f"{bundle.about.name} {bundle.about.version}")
    common = _block('MOD_COMMON ""', "BYTE_ORDER MSB_LAST")
    members = _block("REF_MEASUREMENT", *module.measurements)
    group = _block(f"GROUP airpath {title}", "ROOT", members)
    project = _block(
        f"PROJECT airpath {title}",
        _block(f"HEADER {_string(f'digest {content_digest(bundle)}')}"),
        _block(f"MODULE airpath {title}", common, *module.blocks, group),
    )
    # Without the byte order mark, a reader takes the file for Latin-1.
    return "\ufeff" * (not project.isascii()) + f"ASAP2_VERSION 1 71\n{project}\n"


class _Module:
    def __init__(self, real: str) -> None:
        self._real = real
        self.blocks: list[str] = []
        self.measurements: list[str] = []

    def reals(self, kind: str, member: str, signals: list[Signal]) -> None:
        parts = _identifiers([signal.name for signal in signals])
        for index, (signal, part) in enumerate(zip(signals, parts, strict=True)):
            name, unit = f"airpath.{kind}.{part}", _string(signal.unit)
            self.blocks.append(_block(f'COMPU_METHOD {name} "" IDENTICAL "%12.6" {unit}'))
            self._measurement(
                *(name, f"{kind} {signal.name}", self._real, signal.scale, f"{member}[{index}]"),
                f"PHYS_UNIT {unit}",
            )

    def count(self, member: str, text: str, most: int, labels: Sequence[str] = ()) -> None:
        name, kind = f"airpath.{member}", "TAB_VERB" if labels else "IDENTICAL"
        method = f'COMPU_METHOD {name} "" {kind} "%6.0" ""'
        if labels:
            pairs = [f"{value} {_string(label)}" for value, label in enumerate(labels)]
            self.blocks.append(_block(f'COMPU_VTAB {name} "" TAB_VERB {len(pairs)}', *pairs))
        self.blocks.append(_block(method, *[f"COMPU_TAB_REF {name}"] * bool(labels)))
        # To a2ltool, a range from 0 to 0 is one that was never set.
        self._measurement(name, text, "SLONG", (0, max(most, 1)), member)

    def _measurement(
        self, name: str, text: str, kind: str, scale: tuple[float, float], member: str, *more: str
    ) -> None:
        self.measurements.append(name)
        self.blocks.append(
            _block(
                f"MEASUREMENT {name} {_string(text)}",
                f"{kind} {name} 0 0 {scale[0]:.9g} {scale[1]:.9g}",
                "ECU_ADDRESS 0x0",
                f'SYMBOL_LINK "{SYMBOL}.{member}" 0',
                *more,
            )
        )


def _block(head: str, *items: str) -> str:
    body = "".join(f"  {line}\n" for item in items for line in item.split("\n"))
    return f"/begin {head}\n{body}/end {head.split()[0]}"


def _identifiers(names: list[str]) -> Iterator[str]:
    """As in C, and distinct."""
    taken = set()
    for name in names:
        part = re.sub(r"^(?=\d)|\W", "_", name[:LONGEST_NAME], flags=re.ASCII)
        while part.casefold() in taken:
            part += "_"
        taken.add(part.casefold())
        yield part


def _string(text: str) -> str:
    text = printable(text).encode()[:LONGEST_STRING].decode(errors="ignore")
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'
