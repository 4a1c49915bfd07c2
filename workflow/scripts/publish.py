"""The verified bundle → its published version."""

import contextlib
import sys
from pathlib import Path

from airpath.bundle.publish import publish
from airpath.pipeline.execute import logged

with logged(Path(snakemake.log[0])) as notes, contextlib.chdir(snakemake.params.root):
    target, created = publish(snakemake.params.bundle.checked(), Path("published"))
    notes.append(f"Published {target}" if created else f"{target} is already published, unchanged")
    print(notes[-1], file=sys.stderr)
