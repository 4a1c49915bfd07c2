"""Reading config.yaml, and saying in plain words what is wrong with one."""

import re
import reprlib
from pathlib import Path
from typing import Any, NamedTuple, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from airpath.core.errors import AirpathError, located, suggestion
from airpath.logs.messages import shown
from airpath.logs.text.decoding import read_text, require_known
from airpath.study.config import Config

# All three hold with every alias written out.
CONFIG_BYTES = 1_000_000
CONFIG_VALUES = 50_000
CONFIG_DEPTH = 20

_VALUE = reprlib.Repr()
_VALUE.maxlevel, _VALUE.maxlist, _VALUE.maxstring = 2, 4, 80


class _Measure(NamedTuple):
    values: int
    letters: int
    levels: int


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text: YAML's own guesses turn 1.10 into 1.1 and the name NO into False.

    It also measures the document as it reads, since aliases can make a small file a huge one.
    """

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.depth = self.values = self.letters = 0
        self.measures: dict[yaml.Node, _Measure] = {}  # once complete

    def compose_node(self, parent: Any, index: Any) -> Any:
        line, is_alias = self.peek_event().start_mark.line + 1, self.check_event(yaml.AliasEvent)
        values, letters = self.values, self.letters
        self._require_within(line, 1)
        self.depth += 1
        node: Any = super().compose_node(parent, index)
        self.depth -= 1
        if is_alias:  # one that refers to what holds it has no end
            measure = self.measures.get(node, _Measure(0, 0, CONFIG_DEPTH + 1))
            self.values += measure.values
            self.letters += measure.letters
            self._require_within(line, measure.levels)
        else:
            self.values += 1
            self.letters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
            levels = 1 + max((self.measures[child].levels for child in _children(node)), default=0)
            self.measures[node] = _Measure(self.values - values, self.letters - letters, levels)
        return node

    def _require_within(self, line: int, levels: int) -> None:
        if self.depth + levels > CONFIG_DEPTH:
            raise AirpathError(
                f"line {line}: lists and blocks are nested past the limit of {CONFIG_DEPTH} "
                "levels. Check the brackets and the indentation."
            )
        for count, limit, what in (
            (self.values, CONFIG_VALUES, "keys and values"),
            (self.letters, CONFIG_BYTES, "characters"),
        ):
            if count > limit:
                raise AirpathError(
                    f"line {line}: with its aliases written out, the config is past the limit of "
                    f"{limit:,} {what}. Remove what the study does not need."
                )

    def construct_scalar(self, node: Any) -> Any:
        with located(f"line {node.start_mark.line + 1}"):
            return require_known(super().construct_scalar(node))

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)
        guessed = tag.endswith((":bool", ":int", ":float", ":timestamp", ":value"))
        return self.DEFAULT_SCALAR_TAG if guessed else tag

    def compose_mapping_node(self, anchor: Any) -> Any:
        """Before merges (<<) add their keys, which the block's own may override."""
        node, seen = super().compose_mapping_node(anchor), set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value in seen:
                problem = f"the key {shown(key.value)} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
        return node


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def read_config(path: Path) -> Config:
    text = read_text(path, CONFIG_BYTES).replace("\N{NO-BREAK SPACE}", " ")
    with located(str(path)):
        try:
            given = yaml.load(text, _TextLoader)
        except AirpathError:
            raise
        except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:  # from a !!tag
            raise AirpathError(_syntax_problem(error)) from None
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
        f"line {error.problem_mark.line + 1}: {error.problem}. "
        "Give each key once, indent with spaces, and put text that starts with a sign in quotes, "
        'as in unit: "%".'
    )


def _without_empty_keys(given: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """A block whose lines are all commented out keeps its defaults."""
    if given.get("twin", {}) is None:  # it counts by being there
        given = given | {"twin": {}}
    return {k: v for k, v in given.items() if v is not None or k not in model.model_fields}


def _explain(error: ErrorDetails) -> str:
    place = error["loc"]
    if error["type"] == "extra_forbidden":
        key = str(place[-1])
        hint = (
            "Write decimals with a point." if key.isdigit() else suggestion(key[:80], _keys(place))
        )
        return f"unknown key '{_dotted(place)}'. {hint}"
    if error["type"] == "missing":
        return f"the key '{_dotted(place)}' is missing; add it."
    prefix = f"{_dotted(place)}: " if place else ""
    if error["type"] == "value_error":
        return f"{prefix}{error['ctx']['error']}".rstrip(".") + "."
    given = error["input"]
    is_decimal = isinstance(given, str) and re.match(r"-?\d+,\d", given)
    hint = " Write decimals with a point." if is_decimal else ""
    rule = error["msg"].replace("Input", "the value")
    return f"{prefix}{rule}, but it is {_VALUE.repr(given)}.{hint}"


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
