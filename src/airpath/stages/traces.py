"""The results of a simulation or a calibration → their pictures and tables for the report."""

from pathlib import Path

from airpath.bundle.file import read_bundle
from airpath.bundle.format import Bundle
from airpath.errors import AirpathError
from airpath.report.drawing.canvas import house_style, png
from airpath.report.drawing.material import Material
from airpath.report.drawing.traces import comparison_figure, sweep_figure
from airpath.simulation.loop import Trace
from airpath.simulation.results import read_traces
from airpath.stages.job import Result
from airpath.stages.records import save

_COMPARED = {"simulation": ("trims", "pi", "mpc"), "calibration": ("pi", "baseline", "result")}


def run(
    output: Path,
    kind: str,
    bundle: Result,
    results: list[Result],
    tables: list[str],
    runs: list[str],
) -> None:
    """`results` vouch for the files `tables` and `runs`; the first is the trial's last output."""
    last, *_ = [result.checked() for result in results]
    for path in (*tables, *runs):
        if not Path(path).exists():
            raise AirpathError(f"{path} is missing. Delete {last} and run the {kind} again.")
    content, pictures = read_bundle(bundle.checked()), dict[str, bytes]()
    with house_style():
        for path in runs:
            pictures |= _pictures(content, kind, *read_traces(Path(path)))
    texts = {Path(path).stem: Path(path).read_text(encoding="utf-8") for path in tables}
    save(Material.of(pictures, texts), output)


def _pictures(
    bundle: Bundle, kind: str, scenario: str, traces: dict[str, Trace]
) -> dict[str, bytes]:
    compared = {name: traces[name] for name in _COMPARED[kind]}
    pictures = {f"runs/{scenario}": png(comparison_figure(bundle, compared))}
    # A sweep's runs are named by a change, such as "tau_y x 2".
    swept = {name: trace for name, trace in traces.items() if " x " in name or " = " in name}
    if swept:
        pictures[f"sweep/{scenario}"] = png(sweep_figure(bundle, traces["mpc"], swept))
    return pictures
