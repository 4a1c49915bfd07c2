"""The results of a simulation or a calibration → their pictures and tables for the report."""

from pathlib import Path

from airpath.bundle.file import read_bundle
from airpath.core.files import csv_text
from airpath.core.signals import Signals
from airpath.pipeline.execute import execute
from airpath.pipeline.receipts import Result
from airpath.pipeline.records import save
from airpath.report.drawing.chart import panel
from airpath.report.drawing.material import Material
from airpath.report.drawing.traces import sweep_charts, with_close_up
from airpath.simulation.loop import Trace
from airpath.simulation.results import read_traces

_COMPARED = {"simulation": ("trims", "pi", "mpc"), "calibration": ("pi", "baseline", "result")}


def run(
    output: Path,
    bundle: Path,
    kind: str,
    results: list[Result],
    names: list[str],
    plant: str | None,
) -> None:
    """`results` are the trial's tables and traces; `names` are its scenarios, in order."""
    paths = [result.checked() for result in results]
    folder = Path("results", kind, "traces" if kind == "calibration" else "")
    signals, pictures = read_bundle(bundle).signals, dict[str, str]()
    for name in names:
        pictures |= _pictures(signals, kind, *read_traces(folder / f"{name}.nc"))
    texts = {path.stem: path.read_text(encoding="utf-8") for path in paths if path.suffix == ".csv"}
    texts["plant"] = csv_text([["plant"], [plant or ""]])
    save(Material.of(pictures, texts), output)


def _pictures(
    signals: Signals, kind: str, scenario: str, traces: dict[str, Trace]
) -> dict[str, str]:
    compared = {name: traces[name] for name in _COMPARED[kind]}
    whole, close_up = with_close_up(signals, compared)
    pictures = {f"runs/{scenario}": panel(whole, size="full" if close_up else "wide")}
    if close_up:
        pictures[f"close-up/{scenario}"] = panel(close_up)
    # A sweep's runs are named by a change, such as "tau_y x 2".
    swept = {name: trace for name, trace in traces.items() if " x " in name or " = " in name}
    if swept:
        pictures[f"sweep/{scenario}"] = "".join(
            map(panel, sweep_charts(signals, traces["mpc"], swept))
        )
    return pictures


if __name__ == "__main__":
    execute(run, snakemake)
