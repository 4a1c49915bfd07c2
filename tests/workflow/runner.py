"""Running the real workflow on a study, and seeing which jobs ran."""

import os
import re
import subprocess
import sys

from airpath.files import sha256

BRIEF = [sys.executable, "-m", "airpath", "run", "--cores", "2"]
COMMAND = [*BRIEF, "--logger-airpath-details"]


def snakemake(folder, *arguments, status=0, command=COMMAND, **environment):
    """What it printed."""
    done = subprocess.run(
        [*command, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def jobs_in(output):
    """The results of the jobs that ran, or would run, such as 'P0/model' and 'bundle'."""
    return set(
        re.findall(r"^ +output: results/(?:points/|pairs/)?(\w.*)\.\w+$", output, re.MULTILINE)
    )


def digests(folder):
    files = (path for path in (folder / "results").rglob("*") if path.suffix in (".npz", ".nc"))
    return {str(path.relative_to(folder)): sha256(path) for path in files}
