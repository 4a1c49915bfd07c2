"""Time and memory for one hour of 20 channels at 1 kHz, against plain asammdf and pandas.

Run `uv run python -m benchmarks.logs`. It writes 1.3 GB to a temporary folder. Every reading is a
fresh process, as in the workflow, so its time includes its imports; the best of three counts.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RATE = 1000  # Hz
SAMPLE_TIME = 0.032  # s
STATES = [f"state_{index}" for index in range(12)]
INPUTS = [f"input_{index}" for index in range(8)]
SELECTIONS = {"7 of 20": (STATES[:4], INPUTS[:3]), "20 of 20": (STATES, INPUTS)}


def write_logs(folder: Path, seconds: int) -> None:
    import asammdf
    import pyarrow
    import pyarrow.csv

    random = np.random.default_rng(0)
    stamps = np.arange(seconds * RATE) / RATE
    columns = {name: np.round(150 + 20 * random.normal(size=len(stamps)), 4) for name in STATES}
    for name in INPUTS:
        columns[name] = np.repeat(np.round(random.uniform(20, 60, 2 * seconds), 4), RATE // 2)
    pyarrow.csv.write_csv(pyarrow.table({"time": stamps} | columns), folder / "log.csv")
    with asammdf.MDF(version="4.10") as mdf:
        mdf.append([asammdf.Signal(values, stamps, name=name) for name, values in columns.items()])
        mdf.save(folder / "log.mf4")


def read_plainly(path: Path, states: list[str], inputs: list[str]) -> None:
    if path.suffix == ".csv":
        import pandas

        pandas.read_csv(path, usecols=["time", *states, *inputs])
    else:
        import asammdf

        with asammdf.MDF(path) as mdf:
            mdf.select([*states, *inputs])


def read_with_airpath(path: Path, states: list[str], inputs: list[str]) -> None:
    from airpath.logs.read import read_samples
    from airpath.logs.samples import Signal

    signals = [[Signal(name, name) for name in names] for names in (states, inputs)]
    read_samples(path, signals[0], signals[1], SAMPLE_TIME)


READERS = {"plain": read_plainly, "airpath": read_with_airpath}


def measure(reader: str, path: Path, selection: str) -> None:
    start = time.perf_counter()
    READERS[reader](path, *SELECTIONS[selection])
    elapsed = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([elapsed, peak * (1 if sys.platform == "darwin" else 1024) / 1e9]))


def in_new_process(*arguments: object) -> str:
    command = [sys.executable, "-m", "benchmarks.logs", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def compare(path: Path, selection: str) -> str:
    runs = [
        [json.loads(in_new_process("--measure", reader, path, selection)) for reader in READERS]
        for _ in range(3)
    ]
    plain, ours = np.min(runs, axis=0)[:, 0]
    peak = np.max(runs, axis=0)[1, 1]
    return (
        f"| {path.suffix[1:]} | {selection} | {plain:.2f} | {ours:.2f} "
        f"| {ours / plain:.2f} | {peak:.2f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=3600, help="length of the log")
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.write:
        write_logs(arguments.write, arguments.seconds)
    elif arguments.measure:
        reader, path, selection = arguments.measure
        measure(reader, Path(path), selection)
    else:
        report(arguments.seconds)


def report(seconds: int) -> None:
    print("Target: a ratio of at most 1.5, and under 2 GB.\n")
    print("| format | channels read | plain [s] | airpath [s] | ratio | airpath's peak [GB] |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        # A child inherits its parent's peak memory, so the parent must stay small.
        in_new_process("--write", folder, "--seconds", seconds)
        for name in ("log.mf4", "log.csv"):
            for selection in SELECTIONS:
                print(compare(Path(folder, name), selection), flush=True)


if __name__ == "__main__":
    main()
