"""Remove the bundle and the report from the given results folder."""

import sys
from pathlib import Path

for name in ("bundle.nc", "report.html"):
    Path(sys.argv[1], name).unlink(missing_ok=True)
