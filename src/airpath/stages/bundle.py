"""All points and pairs → the verified bundle."""

import sys
from pathlib import Path
from typing import Any

from airpath.bundle.file import read_bundle, write_bundle
from airpath.bundle.pack import pack
from airpath.bundle.review import PointResult
from airpath.bundle.verify import require_verified
from airpath.files import replacing
from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.robustness.switching import Switching
from airpath.robustness.tightening import Tightenings
from airpath.stages.job import Result
from airpath.study.config import Config
from airpath.tuning import Tuning


def run(
    output: Path,
    config: Config,
    points: list[dict[str, Any]],
    pairs: list[tuple[str, str, Result]],
    tuning: Tuning,
    libraries: dict[str, str],
) -> list[str]:
    results = [
        PointResult(
            found["point"],
            found["log_sha256"],
            found["validation_sha256"],
            found["model"].load(Model),
            found["observed"].load(Observed),
            found["margins"].load(Tightenings),
        )
        for found in points
    ]
    switches = {(a, b): result.load(Switching) for a, b, result in pairs}
    bundle = pack(config, results, switches, tuning, libraries)
    with replacing(output) as candidate:
        write_bundle(bundle, candidate)
        require_verified(read_bundle(candidate))
    sys.stderr.writelines(f"{warning}\n" for warning in bundle.warning_lines)
    return ["Verified", *bundle.warning_lines]
