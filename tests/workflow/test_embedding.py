"""The workflow inside other programs: as a Snakemake module, and through Snakemake's API."""

import shutil
import sys

from tests.support import ROOT
from tests.workflow.runner import configure, digests, snakemake

SNAKEFILE = str(ROOT / "Snakefile")
OUTER = f"""
module engine:
    snakefile: {SNAKEFILE!r}
    prefix: "my study"

use rule * from engine as engine_*

rule size:
    input: "my study/results/bundle.nc"
    output: "size.txt"
    shell: "wc -c < {{input:q}} > {{output}}"
"""
PROGRAM = f"""
from pathlib import Path
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ResourceSettings

try:
    with SnakemakeApi() as api:
        workflow = api.workflow(ResourceSettings(cores=1), snakefile=Path({SNAKEFILE!r}))
        workflow.dag().execute_workflow()
except Exception as error:
    print("Caught:", error)
"""


def test_a_module_with_a_prefix_keeps_every_safeguard(lookahead):
    def outer(*targets, status=0):
        command = [sys.executable, "-m", "snakemake", "--cores", "2"]
        return snakemake(lookahead.parent, *targets, status=status, command=command)

    (lookahead.parent / "Snakefile").write_text(OUTER)
    before, log = digests(lookahead), lookahead / "raw/P0.csv"
    (lookahead / "results/points/P0/samples.npz").write_bytes(b"stale")
    outer("size", "engine_publish")
    assert digests(lookahead) == before
    assert (lookahead / "published/plant-1.0.0.nc").exists()
    assert "Nothing to be done" in outer("size")

    config = shutil.copy(lookahead / "config/config.yaml", lookahead.parent)
    configure(lookahead, "controler: {}")
    assert "Did you mean 'controller'" in outer("size", status=1)
    shutil.copy(config, lookahead / "config")

    log.write_text(log.read_text().replace("x1", "other"))
    assert "Error: point P0: raw/P0.csv" in outer("size", status=1)
    assert not (lookahead / "results/bundle.nc").exists()


def test_a_config_error_can_be_caught_and_does_not_block_unlocking(lookahead):
    configure(lookahead, "controler: {}")
    output = snakemake(lookahead, command=[sys.executable, "-c", PROGRAM])
    assert "Did you mean 'controller'" in output.partition("Caught:")[2]
    assert "Unlocked" in snakemake(lookahead, "--unlock")
