"""Studies of two public measured rigs. The files are not part of this project.

tclab: Kuntz and Rawlings (rawlings-group/mlid_2024). quadtank: K. Soltesz, Lund University.
"""

import shutil
from pathlib import Path

import yaml

RIGS = {
    "tclab": {
        "log": "tclab/tclab_steps.csv",
        "sample_time": 10,
        "states": [{"name": f"dT{i}_degC", "max": 35} for i in (1, 2)],
        "inputs": [{"name": f"dQ{i}_pct", "min": -30, "max": 70, "slew": 30} for i in (1, 2)],
        "outputs": [{"name": f"dT{i}_degC", "scale": 40} for i in (1, 2)],
    },
    "quadtank": {
        "log": "quadtank/quadtank.csv",
        "sample_time": 0.5,
        "states": [{"name": f"y{i}_cm", "min": 0, "max": 20} for i in (1, 2, 3, 4)],
        "inputs": [{"name": f"u{i}_V", "min": 0, "max": 10, "slew": 2} for i in (1, 2)],
        "outputs": [{"name": f"y{i}_cm", "scale": 20} for i in (1, 2)],
        "identification": {"min_fit": -100},
    },
}


def write_rig(name: str, data: Path, folder: Path) -> Path:
    config = {"name": name, "version": "1"} | RIGS[name]
    for part in ("config", "raw"):
        (folder / part).mkdir(parents=True)
    shutil.copyfile(data / config.pop("log"), folder / "raw/log.csv")
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    (folder / "config/grid.csv").write_text("point,log\nrig,raw/log.csv\n")
    return folder
