"""The laws, found by their folders. Each has law.py, online.py and offline.py."""

from importlib import import_module
from pathlib import Path

from airpath.laws.law import Law

DEFAULT = "envelope"
_NAMES = sorted(path.parent.name for path in Path(__file__).parent.glob("*/law.py"))
LAWS: dict[str, type[Law]] = {
    name: import_module("airpath.laws.*.law".replace("*", name)).LAW for name in _NAMES
}


def laws_that_take(key: str) -> str:
    return " or ".join(f"law: {name}" for name, law in LAWS.items() if key in law.takes)
