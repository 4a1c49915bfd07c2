"""What the stages hand to the packing for one point."""

from dataclasses import dataclass

from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.lagged.model import Lagged
from airpath.lookahead.design import Design
from airpath.robustness.tightening import Tightenings
from airpath.study.grid import Point


@dataclass(frozen=True)
class PaperResult:
    model: Model
    observed: Observed
    tightenings: Tightenings


@dataclass(frozen=True)
class PointResult:
    point: Point
    log_sha256: str
    validation_sha256: str
    lagged: Lagged
    paper: PaperResult | None  # None under the look-ahead law without guard
    design: Design | None  # None under the envelope law
