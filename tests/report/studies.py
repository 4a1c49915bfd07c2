"""Small studies with their reports, built without Snakemake."""

from html.parser import HTMLParser
from pathlib import Path

from tests.support import A2, B2, make, write_study

PLANT = f"""
import numpy as np

A, B = np.array({A2.tolist()}), np.array({B2.tolist()})


class Plant:
    def __init__(self, sample_time):
        pass

    def reset(self, operating_point, u):
        self.x = np.linalg.solve(np.eye(2) - A, B @ u)
        return self.x

    def step(self, operating_point, u):
        self.x = A @ self.x + B @ u
        return self.x
"""
STEPS = "time,speed\n0,0\n2,0\n2.1,10\n6,10\n"


def write_study_with_plant(folder):
    (folder / "report_plant.py").write_text(PLANT)
    (folder / "steps.csv").write_text(STEPS)
    return write_study(
        folder,
        points=2,
        tightening={"methods": ["tail"]},
        simulation={"plant": "report_plant:Plant", "sweeps": ["steps.csv"]},
        calibration={"evaluations": 1},
    )


def run_trials(folder):
    make(folder, "results/simulation/summary.csv", "results/calibration/tuning.csv")


def build_report(folder):
    make(folder, "results/report.html")
    return Page(Path(folder, "results/report.html").read_text(encoding="utf-8"))


class Page(HTMLParser):
    """`text` is all that can be read, with single spaces; `in_sight` leaves out what is folded."""

    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.ids, self._pieces, self._folds = html, [], set(), [], []
        self.feed(html[html.index("<body>") :])
        self.text = " ".join("".join(piece for piece, _ in self._pieces).split())
        self.in_sight = " ".join("".join(piece for piece, seen in self._pieces if seen).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.ids |= {value for name, value in attributes if name == "id"}
        self._folds += ["open" in dict(attributes)] * (tag == "details")
        self.handle_data(" " * (tag in ("td", "th", "dd", "text", "p", "figcaption")))

    def handle_endtag(self, tag):
        if tag == "details":
            self._folds.pop()

    def handle_data(self, data):
        self._pieces.append((data, all(self._folds)))
