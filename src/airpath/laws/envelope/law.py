"""What the envelope law needs, and its part of a bundle."""

from dataclasses import dataclass

from airpath.core.arrays import Array
from airpath.laws.law import Law, priorities, tuned


@dataclass(frozen=True, kw_only=True)
class Envelope(Law):
    name = label = "envelope"
    since, runs_on_lagged, proves_limits, takes = 1, False, True, ("offset_free",)

    tau: Array = tuned(
        "output", "s", "time constant of the envelope",
        "The time constant of an error's decay, in seconds.", from_model=True,
    )  # fmt: skip
    priority: Array = priorities()
    smoothness: Array = tuned(
        "output", "1", "weight of a smooth decay",
        "Higher asks for a smoother approach to the setpoint.",
        search=(1, 2, 0, 30), most=1000, may_be_zero=True,
    )  # fmt: skip
    damping: Array = tuned(
        "input", "1", "weight of the input's moves; 0 in the paper", "Higher calms the input.",
        search=(1, 1, 0, 300), most=1000, may_be_zero=True,  # above 300, the inputs freeze
    )  # fmt: skip
    adaptation: Array = tuned(
        "point", "1", "rate of learning the offset in transients too",
        "Higher learns a load during transients too.",
        search=(0.05, 2, 0, 0.5), most=1, may_be_zero=True,
    )  # fmt: skip


LAW = Envelope
