"""Writes variables.md from the declarations of the bundle's parts. Run it after changing one."""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

from airpath.bundle.formats import PARTS
from airpath.core.part import Part, stored_name
from airpath.laws.registry import LAWS

PAGE = Path(__file__).with_suffix(".md")
HEAD = """\
<!-- Do not edit. Written by: uv run python docs/variables.py -->

# The bundle's variables

Look up a name from a bundle's file here. The headings are the parts, as `airpath show` and
`airpath diff` call them. [The bundle](bundle.md#content) says which parts a bundle has, and how to
read the units. The [glossary](glossary.md) and [the method](method.md) define the terms. A name
marked *tuning* is set in [`tuning.csv`](config.md#configtuningcsv).
"""


def section(heading: str, part: type[Part]) -> Iterator[str]:
    yield f"\n## {heading}\n"
    if attributes := [f"`{stored_name(entry)}`" for entry in fields(part) if not entry.metadata]:
        yield f"\nAttributes: {', '.join(attributes)}\n"
    if variables := [entry for entry in fields(part) if entry.metadata]:
        yield "\n| Name | Dimensions | Units | Description |\n|---|---|---|---|\n"
    for entry in variables:
        about = entry.metadata["about"]
        name = f"`{stored_name(entry)}`" + " *tuning*" * ("tuned" in entry.metadata)
        cells = name, ", ".join(about["dimensions"]), about["units"], about["description"]
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


def page() -> str:
    parts = [(part.title, part) for part in PARTS]
    parts += [(f"{law.title}: {name}", law) for name, law in LAWS.items()]
    return HEAD + "".join(text for heading, part in parts for text in section(heading, part))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
