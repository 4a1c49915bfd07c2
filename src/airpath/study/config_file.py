"""Reading config.yaml, and saying in plain words what is wrong with one."""

import re
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from airpath.errors import AirpathError, suggestion
from airpath.logs.text.decoding import read_text
from airpath.study.config import Config


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text: YAML's own guesses turn 1.10 into 1.1 and the name NO into False."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)
        guessed = tag.endswith((":bool", ":int", ":float", ":timestamp", ":value"))
        return self.DEFAULT_SCALAR_TAG if guessed else tag

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value]
        for index, (key, _) in enumerate(node.value):
            if key.value in keys[:index]:
                problem = f"the key '{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def read_config(path: Path) -> Config:
    try:
        given = yaml.load(read_text(path).replace("\N{NO-BREAK SPACE}", " "), _TextLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise AirpathError(f"{path}: {_syntax_problem(error)}") from None
    if not isinstance(given, dict):
        raise AirpathError(f"{path}: expected lines such as 'name: my_study'.")
    try:
        return Config.model_validate(_without_empty_keys(given, Config))
    except ValidationError as error:
        # A misspelt key also counts as a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise AirpathError(f"{path}: {_explain(first)}") from None


def _syntax_problem(error: Exception) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"this is not YAML ({error})."
    return (
        f"line {error.problem_mark.line + 1}: {error.problem}. Give each key once, indent with "
        'spaces, and put text that starts with a sign in quotes, as in unit: "%".'
    )


def _without_empty_keys(given: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """A block whose lines are all commented out keeps its defaults."""
    return {k: v for k, v in given.items() if v is not None or k not in model.model_fields}


def _explain(error: ErrorDetails) -> str:
    place = error["loc"]
    if error["type"] == "extra_forbidden":
        key = str(place[-1])
        hint = "Write decimals with a point." if key.isdigit() else suggestion(key, _keys(place))
        return f"unknown key '{_dotted(place)}'. {hint}"
    if error["type"] == "missing":
        return f"the key '{_dotted(place)}' is missing; add it."
    prefix = f"{_dotted(place)}: " if place else ""
    if error["type"] == "value_error":
        return f"{prefix}{error['ctx']['error']}".rstrip(".") + "."
    given = error["input"]
    hint = " Write decimals with a point." if re.fullmatch(r"-?\d+,\d+.*", str(given)) else ""
    return f"{prefix}{error['msg'].replace('Input', 'the value')}, but it is {given!r}.{hint}"


def _dotted(place: tuple[int | str, ...]) -> str:
    return "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")


def _keys(place: tuple[int | str, ...]) -> list[str]:
    """The valid keys of the block that holds the last key of `place`."""
    model: type[BaseModel] = Config
    for part in place[:-1]:
        if part in model.model_fields:
            annotation = model.model_fields[str(part)].annotation
            kinds: tuple[Any, ...] = (annotation, *get_args(annotation))
            model = next(kind for kind in kinds if hasattr(kind, "model_fields"))
    return list(model.model_fields)
