"""A law for the tests: integral action on the first output, by the first input."""

from dataclasses import dataclass

from airpath.core.arrays import Array
from airpath.core.part import variable
from airpath.laws.law import Law, tuned


@dataclass(frozen=True, kw_only=True)
class Toy(Law):
    name = label = "toy"
    since, stages = 99, ("toy_gain",)

    toy_gain: Array = variable("point", "state_unit/input_unit", "steady gain of the plant")
    pace: Array = tuned("point", "1", "share of the error a sample", "Higher is faster.", most=1)


LAW = Toy
