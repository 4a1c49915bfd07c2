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


def test_a_module_with_a_prefix_keeps_every_safeguard(study):
    def outer(*targets, status=0):
        command = [sys.executable, "-m", "snakemake", "--cores", "2"]
        return snakemake(study.parent, *targets, status=status, command=command)

    (study.parent / "Snakefile").write_text(OUTER)
    before, log = digests(study), study / "raw/P0.csv"
    (study / "results/points/P0/samples.npz").write_bytes(b"stale")
    outer("size", "engine_publish")
    assert digests(study) == before
    assert (study / "published/plant-1.0.0.nc").exists()
    assert "Nothing to be done" in outer("size")

    config = shutil.copy(study / "config/config.yaml", study.parent)
    configure(study, "controler: {}")
    assert "Did you mean 'controller'" in outer("size", status=1)
    shutil.copy(config, study / "config")

    log.write_text(log.read_text().replace("x1", "other"))
    assert "Error: point P0: raw/P0.csv" in outer("size", status=1)
    assert not (study / "results/bundle.nc").exists()


def test_a_config_error_can_be_caught_and_does_not_block_unlocking(study):
    configure(study, "controler: {}")
    output = snakemake(study, command=[sys.executable, "-c", PROGRAM])
    assert "Did you mean 'controller'" in output.partition("Caught:")[2]
    assert "Unlocked" in snakemake(study, "--unlock")
