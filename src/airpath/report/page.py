"""The page: the bundle and the pictures, put through the templates beside this file."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path

import jinja2
import numpy as np
from numpy.typing import NDArray

from airpath.bundle.file import content_digest
from airpath.bundle.format import Bundle
from airpath.report import tables, wording
from airpath.report.attention import findings
from airpath.report.drawing.material import Material
from airpath.report.grid_map import grid_map
from airpath.simulation.response import SMOOTHING


def render(
    bundle: Bundle, points: Sequence[Material], trials: dict[str, Material], stale: Sequence[str]
) -> str:
    """`bundle` must have passed the verifier.

    `trials` holds "simulation" and "calibration" if they are current, and `stale` names those
    that exist but are not.
    """
    template = _environment().get_template("page.html")
    return template.render(
        bundle=bundle,
        points=points,
        trials=trials,
        stale=stale,
        coverage=bundle.coverage[bundle.method_index(None)] if bundle.guaranteed else None,
        fit=bundle.fit.min(axis=1) / 100,
        findings=findings(bundle, trials),
        map=grid_map(bundle),
        digest=content_digest(bundle),
        libraries=json.loads(bundle.libraries),
        config=json.loads(bundle.config),
    )


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"tables": tables, "zip": zip, "smoothing": SMOOTHING}
    environment.filters |= {
        "number": wording.number,
        "percent": wording.percent,
        "with_unit": wording.with_unit,
        "counted": wording.counted,
        "data_url": _data_url,
        "json": lambda value: json.dumps(value, ensure_ascii=False),
    }
    return environment


def _data_url(png: NDArray[np.uint8]) -> str:
    return f"data:image/png;base64,{base64.b64encode(png.tobytes()).decode()}"
