"""What the stages hand to the packing for one point."""

from dataclasses import dataclass, field
from typing import Any

from airpath.models.lagged.model import Lagged
from airpath.models.one_lag.model import Model
from airpath.models.one_lag.observed import Observed
from airpath.models.place import Whereabouts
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
    paper: PaperResult | None  # None unless the study has the guarantee
    own: Any  # of the law's last stage, if it has one
    whereabouts: Whereabouts = field(default_factory=Whereabouts)
