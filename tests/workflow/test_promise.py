"""A run that exits 0 leaves what a clean build would, whatever happened to the study before.

For a longer search, set AIRPATH_PROMISE_SEEDS to the number of sequences.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from airpath.core.files import sha256
from tests.support import ROOT, config_dict, make, simulate_log, write_config, write_log
from tests.workflow.runner import BRIEF, digests, snakemake

PLAIN = [sys.executable, "-m", "snakemake", "--cores", "2", "--snakefile", ROOT / "Snakefile"]
# The first is the quickest to build.
LAWS = [{"law": "lookahead"}, {"law": "envelope"}, {"law": "lookahead", "guard": True}]
A, B = np.array([[0.8]]), np.array([[0.2]])
SEEDS, ROUNDS = int(os.environ.get("AIRPATH_PROMISE_SEEDS", 2)), 3


class History:
    """A small study, and things that happen to it."""

    def __init__(self, folder, seed):
        self.study, self.backups, self.rng = folder / "study", [], random.Random(seed)
        self.limit, self.points, self.law = 10, ["P0", "P1"], LAWS[seed // 2 % len(LAWS)]
        self.write_settings()
        for index, point in enumerate(self.points):
            write_log(self.study / f"raw/{point}.csv", *simulate_log(A, B, seed=index))
        make(self.study, "results/bundle.nc")
        self.back_up()

    def write_settings(self):
        state, tightening = {"min": -10, "max": self.limit}, {"methods": ["tail"]}
        config = config_dict(1, 1, 1, state, tightening=tightening, controller=self.law)
        write_config(self.study, config)
        rows = "".join(f"{name},raw/{name}.csv,{name[1]},0,0\n" for name in self.points)
        (self.study / "config/grid.csv").write_text(f"point,log,speed,trim_x0,trim_u0\n{rows}")

    def back_up(self):
        backup = self.study.with_name(f"backup{len(self.backups)}")
        self.backups.append(shutil.copytree(self.study / "results", backup))

    def files(self, *folders):
        found = (path for name in folders for path in (self.study / name).rglob("*"))
        return sorted(found)

    def a_result(self):
        results = [path for path in self.files("results") if path.suffix in (".npz", ".nc")]
        return self.rng.choice(results)

    def change_a_limit(self):
        self.limit = self.rng.choice([limit for limit in (8, 9, 10) if limit != self.limit])
        self.write_settings()

    def change_the_grid(self):
        self.points = ["P0"] if len(self.points) == 2 else ["P0", "P1"]
        self.write_settings()

    def change_the_tuning(self):
        column = "tau_x0" if self.law["law"] == "envelope" else "move_weight"
        value = self.rng.uniform(0.5, 1)
        (self.study / "config/tuning.csv").write_text(f"point,{column}\nP0,{value}\n")

    def change_the_law(self):
        self.law = self.rng.choice([law for law in LAWS if law != self.law])
        (self.study / "config/tuning.csv").unlink(missing_ok=True)
        self.write_settings()

    def change_a_log(self):
        path = self.study / "raw/P0.csv"
        write_log(path, *simulate_log(A, B, seed=self.rng.randrange(2, 100)))
        os.utime(path, (self.rng.choice([1e9, time.time() + 3600]),) * 2)

    def restore_the_results(self):
        shutil.rmtree(self.study / "results")
        copy = self.rng.choice([shutil.copy, shutil.copy2])  # with new dates or old
        shutil.copytree(self.rng.choice(self.backups), self.study / "results", copy_function=copy)

    def restore_one_result(self):
        result = self.a_result()
        backup = self.rng.choice(self.backups) / result.relative_to(self.study / "results")
        if backup.exists():
            shutil.copy(backup, result)

    def damage_a_result(self):
        self.a_result().write_bytes(b"damaged")

    def delete_a_result(self):
        self.a_result().unlink()

    def shift_dates(self):
        folders = self.rng.choice([["results"], [".snakemake"], ["results", ".snakemake", "raw"]])
        date = time.time() + self.rng.choice([-86400, 86400])
        for path in self.files(*folders):
            os.utime(path, (date, date))

    def scramble_dates(self):
        for path in self.files("results", ".snakemake", "config"):
            os.utime(path, (time.time() + self.rng.uniform(-86400, 86400),) * 2)

    def lose_the_metadata(self):
        shutil.rmtree(self.study / ".snakemake", ignore_errors=True)

    def touch(self):
        snakemake(self.study, "bundle", "--touch")

    def build_one_file(self):
        snakemake(self.study, "results/points/P0/samples.npz")

    def kill_a_run(self):
        with subprocess.Popen(
            [*BRIEF, "bundle"], cwd=self.study, start_new_session=True, stderr=subprocess.PIPE
        ) as run:
            lines = (line for line in run.stderr if b"jobs done" in line)
            if all(next(lines, None) for _ in range(self.rng.randint(1, 3))):
                time.sleep(self.rng.uniform(0, 0.5))
                os.killpg(run.pid, signal.SIGKILL)
        snakemake(self.study, "--unlock")


EDITS = ["change_a_limit", "change_the_grid", "change_the_tuning", "change_the_law", "change_a_log"]
MISHAPS = [
    *("restore_the_results", "restore_one_result", "damage_a_result", "delete_a_result"),
    *(
        "shift_dates",
        "scramble_dates",
        "lose_the_metadata",
        "touch",
        "build_one_file",
        "kill_a_run",
    ),
]


def assert_as_clean(study, story, with_report=False):
    clean = study.with_name("clean")
    shutil.rmtree(clean, ignore_errors=True)
    shutil.copytree(study, clean, ignore=shutil.ignore_patterns("results", ".snakemake"))
    report = "results/report.html"
    if with_report or (study / report).exists():  # whatever the target, no stale report stays
        make(clean, report)
        assert sha256(study / report) == sha256(clean / report), story
    make(clean, "results/bundle.nc")
    differing = {path for path, _ in digests(study).items() ^ digests(clean).items()}
    assert not [path for path in differing if with_report or "figures" not in path], story


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_run_that_succeeds_leaves_what_a_clean_build_would(tmp_path, seed):
    history, story = History(tmp_path, seed), []
    rng = history.rng
    for _ in range(ROUNDS):
        for event in [*rng.sample(EDITS, rng.randint(0, 1)), *rng.sample(MISHAPS, 3)]:
            story.append(event)
            getattr(history, event)()
        target = rng.choice(["all", "bundle", "results/bundle.nc"])
        story.append(snakemake(history.study, target, command=rng.choice([BRIEF, PLAIN])))
        assert_as_clean(history.study, story, with_report=target == "all")
        history.back_up()


def test_results_from_before_a_change_never_pass_as_current(tmp_path):
    history = History(tmp_path, 0)
    history.change_the_tuning()
    snakemake(history.study, "bundle")
    for ahead in ([], ["results"], [".snakemake"]):
        history.restore_the_results()
        for path in history.files(*ahead):
            os.utime(path, (time.time() + 86400,) * 2)
        assert "Rebuilt: design (1), pack (1)." in snakemake(history.study, "bundle", command=BRIEF)
        assert_as_clean(history.study, ahead)
