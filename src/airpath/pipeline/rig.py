"""What the simulation and calibration jobs share: the bench, the scenarios and the cost."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from airpath.calibration.cost import Cost, totals_of
from airpath.core.errors import AirpathError
from airpath.models.twin.part import Twin
from airpath.pipeline.execute import FINDING_MARK, progress
from airpath.pipeline.receipts import TOUR, Source
from airpath.simulation.bench import Bench, Setup, open_bench
from airpath.simulation.doubts import doubts
from airpath.simulation.loop import Trace
from airpath.simulation.results import write_table
from airpath.simulation.scenario import Scenario, optional_columns, read_scenario
from airpath.simulation.tour import grid_tour

ON_THE_MODELS = (
    "The study has no simulation.plant, so this ran on the lagged models of its logs. They show "
    "nothing of the plant that the logs did not."
)
ON_THE_TWIN = (
    "The study has no simulation.plant, so this ran on the twin. The results are predictions, and "
    "hold only as far as the twin does."
)


@contextmanager
def bench_for(bundle: Path, rig: dict[str, Any], cores: int = 1) -> Iterator[Bench]:
    for source in rig["plant_files"]:
        if not source.sha256 and source.path != rig["plant"]:
            raise AirpathError(f"simulation.plant_files: {source.path} is no readable file.")
    setup = Setup(bundle, rig["plant"], rig["noise"], rig["seed"])
    with open_bench(setup, cores) as bench:
        yield bench


def scenarios_in(sources: Sequence[Source], rig: dict[str, Any], bench: Bench) -> list[Scenario]:
    step, optional = bench.bundle.signals.sample_time, optional_columns(bench.bundle)
    return [
        grid_tour(TOUR, bench.bundle)
        if source.path == TOUR
        else read_scenario(Path(source.path), rig["axes"], step, optional)
        for source in sources
    ]


def cost_on(
    bench: Bench, scenarios: Sequence[Scenario], weights: dict[str, float]
) -> tuple[Cost, list[Trace]]:
    """The search's cost, and the runs of trims alone that it is relative to."""
    (trims,) = bench.runs([None], scenarios)
    return Cost(bench.bundle, totals_of(bench.bundle, trims), **weights), trims


def record_doubts(table: Path, bench: Bench, runs: Sequence[Trace], *others: str) -> list[str]:
    """Write them to a table that the report reads, and return them as findings."""
    if bench.setup.plant is None:
        progress(ON_THE_TWIN if Twin in bench.bundle else ON_THE_MODELS)
    warnings = [*doubts(bench.bundle, bench.plant, runs), *others]
    write_table(table, [{"warning": text} for text in warnings], ["warning"])
    return [f"{FINDING_MARK}{text}" for text in warnings]
