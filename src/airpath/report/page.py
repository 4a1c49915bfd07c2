"""The page: the bundle and the pictures, put through the templates beside this file."""

import json
from collections.abc import Sequence
from pathlib import Path

import jinja2
import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.bundle.formats import content_digest
from airpath.core import wording
from airpath.core.arrays import Array
from airpath.core.tuning import Tuning
from airpath.laws.offline import offline_of
from airpath.models.twin.part import TwinCover
from airpath.report import attention
from airpath.report.drawing import stored
from airpath.report.drawing.chart import panel
from airpath.report.drawing.material import Material
from airpath.report.grid_map import GridMap, grid_map
from airpath.report.tables import grid, point
from airpath.report.tables import trials as trial_tables
from airpath.simulation.response import SMOOTHING


def render(
    bundle: Bundle,
    points: Sequence[Material],
    tuning: Tuning,
    trials: dict[str, Material],
    stale: Sequence[str],
    twin: Sequence[Material] = (),
) -> str:
    """`bundle` must have been reviewed, and have passed the verifier.

    `tuning` is that of tuning.csv. `trials` holds "simulation" and "calibration" if they are
    current, and `stale` names those that exist but are not. `twin` holds its pictures, if any.
    """
    template, places = _environment().get_template("page.html"), bundle.grid.operating_point
    return template.render(
        bundle=bundle,
        law=offline_of(bundle),
        points=points,
        several=len(points) > 1,
        given_tuning=tuning,
        trials=trials,
        stale=stale,
        coverage=bundle.sets.coverage[bundle.method_index()] if bundle.guaranteed else None,
        fit=bundle.law.fit.min(axis=1),
        findings=attention.findings(bundle, trials),
        map=grid_map(places, places[:0]) if bundle.signals.axis else None,
        twin=_twin(bundle, twin[0]) if twin and TwinCover in bundle else None,
        digest=content_digest(bundle),
        libraries=json.loads(bundle.about.libraries),
        config=json.loads(bundle.about.config),
    )


def _twin(bundle: Bundle, material: Material) -> tuple[TwinCover, Material, Array, GridMap | None]:
    """With the weight of each place that its logs visited, and the map of those."""
    rows = [[*map(float, row.values())] for row in material.rows("visits")]
    visits = np.reshape(rows, (-1, 1 + len(bundle.signals.axis)))
    places = grid_map(bundle.grid.operating_point, visits[:, 1:]) if rows else None
    return bundle[TwinCover], material, visits[:, 0], places


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "attention": attention,
        "grid_tables": grid,
        "point_tables": point,
        "trial_tables": trial_tables,
        "stored": stored,
        "panel": panel,
        "zip": zip,
        "smoothing": SMOOTHING,
    }
    words = "number percent fit_percent quantity capped with_unit counted"
    environment.filters |= {name: getattr(wording, name) for name in words.split()}
    environment.filters["json"] = lambda value: json.dumps(value, ensure_ascii=False)
    return environment
