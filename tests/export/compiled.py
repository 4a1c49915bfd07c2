"""An export, compiled with driver.c, that steps like the Python controller."""

import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from airpath.bundle.format import Bundle
from airpath.control.step import STATUSES, Step
from airpath.export.folder import write_export
from airpath.export.sources import export_sources
from airpath.schedule import as_place

STRICT = "-Wall -Wextra -Werror -pedantic"
SANITIZED = f"{STRICT} -O0 -fsanitize=address,undefined -fno-sanitize-recover=all"


def make(folder, *arguments):
    command = ["make", "-s", "-j2", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@dataclass(frozen=True)
class Compiled:
    bundle: Bundle
    folder: Path

    @classmethod
    def build(cls, bundle, folder, flags=SANITIZED, **options):
        write_export(export_sources(bundle, **options), folder)
        made = make(folder, "libairpath.a", f"CFLAGS={flags}")
        assert made.returncode == 0, made.stderr
        driver = Path(__file__).with_name("driver.c")
        command = ["cc", "-std=c99", *flags.split(), "-I.", driver, "libairpath.a", "-lm"]
        subprocess.run([*command, "-o", "driver"], cwd=folder, check=True)
        return cls(bundle, folder)

    @contextmanager
    def running(self):
        """A controller that has never been reset."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([self.folder / "driver"], **pipes) as process:
            yield _Running(self, process)
        assert process.returncode == 0

    def replay(self, u_reset, x, operating_point):
        """The answers to a whole run's measurements, with no Python between the steps."""
        requests = [self.reset_request(u_reset), *map(self.step_request, x, operating_point)]
        command, data = [self.folder / "driver"], b"".join(requests)
        result = subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True)
        return np.frombuffer(result.stdout, self.answer)[1:]

    def reset_request(self, u):
        return np.array([1, *u, *[0] * len(self.bundle.state), 0, 0], float).tobytes()

    def step_request(self, x, operating_point):
        unused = [0] * len(self.bundle.input)
        return np.array([0, *unused, *x, *as_place(operating_point)], float).tobytes()

    @property
    def answer(self):
        scalars = [(name, float) for name in ("status", "point", "iterations", "seconds")]
        inputs, limits = len(self.bundle.input), len(self.bundle.limit)
        return np.dtype([*scalars, ("u", float, (inputs,)), ("gave_way", float, (limits,))])


class _Running:
    def __init__(self, compiled, process):
        self._compiled, self._process, self._answer = compiled, process, compiled.answer

    def reset(self, u):
        self._ask(self._compiled.reset_request(u))

    def step(self, x, operating_point=()):
        bundle = self._compiled.bundle
        answer = self._ask(self._compiled.step_request(x, operating_point))
        gave_way = tuple(bundle.limit[i] for i in np.flatnonzero(answer["gave_way"]))
        point, status = bundle.point[int(answer["point"])], STATUSES[int(answer["status"])]
        return Step(answer["u"].copy(), point, status, gave_way)

    def _ask(self, request):
        self._process.stdin.write(request)
        self._process.stdin.flush()
        return np.frombuffer(self._process.stdout.read(self._answer.itemsize), self._answer)[0]
