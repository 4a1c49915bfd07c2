"""What the stages hand to the packing for one point."""

from dataclasses import dataclass

from airpath.laws.lookahead.design import Design
from airpath.models.lagged.model import Lagged
from airpath.models.one_lag.model import Model
from airpath.models.one_lag.observed import Observed
from airpath.study.grid import Point
from airpath.tightening.tightening import Tightenings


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
