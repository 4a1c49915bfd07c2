"""An FMU's variables: as XML for the importing tool, and as C for runtime/fmu/airpath_fmu.c."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from airpath.bundle.bundle import Bundle
from airpath.bundle.formats import content_digest
from airpath.export.c_text import Precision, definitions, printable, string
from airpath.export.signals import Signal, signals_of

TOOL = "airpath export"


@dataclass(frozen=True)
class Variable:
    name: str
    causality: str
    kind: str  # Real, Integer or Boolean
    description: str
    attributes: dict[str, str]


def identifier(bundle: Bundle) -> str:
    """The binary's name and the prefix of its functions, so a name in C."""
    return re.sub(r"^(?![A-Za-z])|\W", "_", bundle.about.name, flags=re.ASCII)


def variables_of(bundle: Bundle) -> list[Variable]:
    """Within each kind, a variable's value reference is its place here, as the C counts them."""
    signals = signals_of(bundle)
    named = [*signals.states, *signals.axes, *signals.disturbances, *signals.inputs]
    taken = {signal.name for signal in named}

    def own(name: str) -> str:
        """The config's names come first."""
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    def reals(group: list[Signal], causality: str, text: str, prefix: str = "") -> list[Variable]:
        return [
            Variable(own(prefix + s.name) if prefix else s.name, causality, "Real", text, _real(s))
            for s in group
        ]

    def switch(name: str, text: str) -> Variable:
        return Variable(own(name), "input", "Boolean", text, {"start": "false"})

    def count(name: str, text: str) -> Variable:
        return Variable(own(name), "output", "Integer", text, {"start": "0"})

    points = ", ".join(f"{index} {name}" for index, name in enumerate(bundle.grid.point))
    return [
        *reals(signals.states, "input", "measured state; it may be beyond its limits"),
        *reals(signals.axes, "input", "operating point"),
        *reals(signals.disturbances, "input", "measured disturbance"),
        *reals(signals.outputs, "input", "setpoint, while use_setpoint is true", "setpoint_"),
        *reals(signals.inputs, "input", "true position, while use_applied is true", "applied_"),
        *reals(signals.inputs, "output", "actuator command"),
        *reals(signals.outputs, "output", "what the output is steered to", "reference_"),
        switch("use_setpoint", "whether the setpoints replace the outputs' trims"),
        switch("use_applied", "whether the true positions replace the last commands"),
        count("status", "0 optimal, 1 relaxed, 2 fallback"),
        count("point", f"point in use: {points}"),
        count("iterations", "solver iterations in the last step"),
    ]


def _real(signal: Signal) -> dict[str, str]:
    limits = zip(("min", "max"), signal.limits, strict=True)
    return {
        **({"unit": signal.unit} if signal.unit else {}),
        **{key: repr(value) for key, value in limits if isfinite(value)},
        "start": repr(signal.start),
    }


def description_xml(bundle: Bundle, guid: str, sources: list[str]) -> bytes:
    about, variables = bundle.about, variables_of(bundle)
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=about.name,
        guid=guid,
        description=f"{about.description} Bundle digest {content_digest(bundle)}.".lstrip(),
        version=about.version,
        generationTool=TOOL,
        variableNamingConvention="flat",
    )
    abilities = ("canHandleVariableCommunicationStepSize", "canGetAndSetFMUstate")
    simulation = SubElement(
        root,
        "CoSimulation",
        dict.fromkeys((*abilities, "canSerializeFMUstate"), "true"),
        modelIdentifier=identifier(bundle),
    )
    files = SubElement(simulation, "SourceFiles")
    for name in sources:
        SubElement(files, "File", name=name)
    if units := sorted({v.attributes["unit"] for v in variables if "unit" in v.attributes}):
        SubElement(root, "UnitDefinitions").extend(Element("Unit", name=unit) for unit in units)
    step = repr(float(bundle.signals.sample_time))
    SubElement(root, "DefaultExperiment", startTime="0", stepSize=step)
    SubElement(root, "ModelVariables").extend(list(_scalars(variables)))
    outputs = SubElement(SubElement(root, "ModelStructure"), "Outputs")
    for index, variable in enumerate(variables, start=1):
        if variable.causality == "output":
            # Outputs change in doStep alone, so the unit closes no algebraic loop.
            SubElement(outputs, "Unknown", index=str(index), dependencies="")
    for element in root.iter():  # XML has no way to write most control characters
        element.attrib = {key: printable(text) for key, text in element.attrib.items()}
    indent(root)
    return tostring(root, "UTF-8", xml_declaration=True)


def _scalars(variables: list[Variable]) -> Iterator[Element]:
    for index, variable in enumerate(variables):
        scalar = Element(
            "ScalarVariable",
            {"initial": "exact"} if variable.causality == "output" else {},
            name=variable.name,
            valueReference=str(sum(other.kind == variable.kind for other in variables[:index])),
            description=variable.description,
            causality=variable.causality,
            variability="continuous" if variable.kind == "Real" else "discrete",
        )
        SubElement(scalar, variable.kind, variable.attributes)
        yield scalar


def variables_source(bundle: Bundle, guid: str) -> str:
    starts = [float(v.attributes["start"]) for v in variables_of(bundle) if v.kind == "Real"]
    return f"""\
/* Written by `airpath export`. */
#ifndef FMI2_OVERRIDE_FUNCTION_PREFIX
#define FMI2_FUNCTION_PREFIX {identifier(bundle)}_
#endif

#define FMU_GUID {string(guid)}
#define FMU_SAMPLE_TIME {float(bundle.signals.sample_time)!r}

static {definitions({"double START_VALUES[]": starts}, Precision(float32=False))}"""
