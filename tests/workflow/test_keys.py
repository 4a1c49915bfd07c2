"""A stage's key covers the code and the libraries that decide its result."""

import ast
import sys
from functools import cache
from importlib.metadata import packages_distributions

import pytest

from airpath.pipeline import code, plan, slices
from tests.support import ROOT
from tests.workflow.runner import outdated
from tests.workflow.stages import LOOKAHEAD, everywhere


@pytest.fixture(autouse=True)
def fresh_digests(monkeypatch, built, built_lookahead):
    monkeypatch.setattr(plan, "script_digest", cache(code.script_digest.__wrapped__))


@pytest.mark.parametrize(
    ("module", "envelope", "lookahead"),
    [
        ("logs/time/resample.py", everywhere("samples"), everywhere("samples", LOOKAHEAD)),
        ("models/lagged/fitting.py", everywhere("lagged"), everywhere("lagged", LOOKAHEAD)),
        ("laws/lookahead/design.py", {"bundle"}, everywhere("design", LOOKAHEAD)),
        ("models/one_lag/subspace.py", everywhere("model"), set()),
        ("tightening/scp.py", everywhere("maximal"), set()),
        ("tightening/terminal.py", everywhere("margins"), {"bundle"}),
        ("simulation/review.py", {"bundle"}, {"bundle"}),
        ("laws/lookahead/online.py", {"bundle"}, {"bundle"}),  # the review runs the controller
        ("export/folder.py", set(), set()),
    ],
)
def test_code_reruns_its_stage_onward(
    built, built_lookahead, monkeypatch, module, envelope, lookahead
):
    changed, read = ROOT / "src/airpath" / module, code._read
    assert changed.exists()
    monkeypatch.setattr(code, "_read", lambda path: read(path) + b"\n" * (path == changed))
    assert (outdated(built), outdated(built_lookahead)) == (envelope, lookahead)


@pytest.mark.parametrize(
    ("library", "expected"),
    [
        *(
            (name, everywhere("samples"))
            for name in ("pyarrow", "pint", "openpyxl", "h5py", "asammdf")
        ),
        ("sippy_unipi", everywhere("model")),
        ("clarabel", everywhere("maximal")),
        ("daqp", {"bundle"}),
    ],
)
def test_a_librarys_version_reruns_its_stage_onward(built, monkeypatch, library, expected):
    installed = code._version
    monkeypatch.setattr(code, "_version", lambda name: "0" if name == library else installed(name))
    assert outdated(built) == expected


def test_the_choice_of_solver_is_in_the_key(built, monkeypatch):
    other = {"MOSEK": "CLARABEL", "CLARABEL": "MOSEK"}[slices.solver_name()]
    monkeypatch.setattr(slices, "solver_name", lambda: other)
    assert outdated(built) == everywhere("maximal")


def test_the_digest_sees_every_import_and_knows_every_librarys_version():
    """It reads imports with a pattern, for speed. Python's own parser must find no more."""
    distributions = packages_distributions()
    for source in (*ROOT.glob("src/airpath/**/*.py"), *ROOT.glob("workflow/scripts/*.py")):
        imported = set()
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, source
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                imported |= {node.module, *filter(code._source, members)}
        assert imported <= code._imports_in(source), source
        roots = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names
        for root in roots & distributions.keys() - {"airpath"}:
            assert all(map(code._version, code._DISTRIBUTIONS.get(root, [root]))), root
