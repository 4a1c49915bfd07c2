"""What carries the paper's guarantee in a bundle, and the analysis of switches."""

from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array, Indices
from airpath.core.part import INPUT, LIMIT, STATE, Names, Part, text, variable


@dataclass(frozen=True, kw_only=True)
class Sets(Part):
    title = "margins"

    method: Names = text("method", "tightening method")
    sign: Names = text("sign", "sign of the disturbance")
    step: Indices = variable("step", "1", "prediction step, 0 to the horizon")
    solver: Names = text("point", "solver of the maximal sets")
    x_trim_low: Array = variable("point state", STATE, "least trim that is verified")
    x_trim_high: Array = variable("point state", STATE, "greatest trim that is verified")
    u_trim_low: Array = variable("point input", INPUT, "least trim that is verified")
    u_trim_high: Array = variable("point input", INPUT, "greatest trim that is verified")
    room: Array = variable("point limit", LIMIT, "least distance from a verified trim")
    K: Array = variable("point input state", f"{INPUT}/{STATE}", "u = K x past the horizon")

    unavailable: list[Names] = text("method point", "why the method has no result; empty if it has")
    maximal_low: Array = variable("method point state", STATE, "low corner of the maximal set")
    maximal_high: Array = variable("method point state", STATE, "high corner of the maximal set")
    coverage: Array = variable("method point", "1", "share of residuals in the maximal set")
    policy: Array = variable(
        "method point sign move input state",
        f"{INPUT}/{STATE}",
        "input at each move of the horizon for a unit disturbance in the state",
    )
    margin: Array = variable("method point step limit", LIMIT, "tightening of the limit")
    final_margin: Array = variable("method point limit", LIMIT, "bound on all steps' margins")

    terminal_rows: Indices = variable("method point", "1", "rows in use; the rest is padding")
    terminal_normal: Array = variable(
        "method point terminal_row state_then_input",
        f"{LIMIT}/{STATE} and {LIMIT}/{INPUT}",
        "normal @ (x_N, u_N-1) <= present room of terminal_limit - terminal_margin",
    )
    terminal_limit: Indices = variable("method point terminal_row", "1", "index of its limit")
    terminal_margin: Array = variable("method point terminal_row", LIMIT, "its margin")
    proof_row: Indices = variable(
        "method point claim term", "1", "terminal rows whose weighted sum implies the claim"
    )
    proof_weight: Array = variable(
        "method point claim term",
        f"{LIMIT}/{LIMIT}",
        "claims: each limit holds at step N, then each terminal row holds one sample later",
    )

    scp_history: Array = variable(
        "point iteration", "1", "sum of log(facet / observed facet); the start comes first"
    )
    scp_bound: Array = variable("point", "1", "optimum of the convex bound")
    scp_gap: Array = variable("point", "1", "bound minus the best of scp_history")
    scp_stop: Names = text("point", "why the iteration stopped")

    @property
    def horizon(self) -> int:
        """The paper's, N."""
        return len(self.step) - 1

    def verified(self, point: int) -> Array:
        """The low and high corner of the trims: states, then inputs."""
        corners = (self.x_trim_low, self.u_trim_low), (self.x_trim_high, self.u_trim_high)
        return np.array([np.r_[x[point], u[point]] for x, u in corners])

    def cells(self, point: int) -> dict[str, str]:
        shares = zip(self.method, 100 * self.coverage[:, point], strict=True)
        found = {f"coverage {method}": f"{share:.1f} %" for method, share in shares}
        found |= {"scp gap": f"{self.scp_gap[point]:.3f}", "scp stop": self.scp_stop[point]}
        return {key: "-" if cell.startswith("nan") else cell for key, cell in found.items()}


@dataclass(frozen=True, kw_only=True)
class Switches(Part):
    title = "switching"

    pair_point: list[Names] = text("pair side", "two neighbouring points")
    switching_share: Array = variable(
        "pair side limit", "1", "extra margin of Theorem 2 for entering that side, over its room"
    )
    switching_box: Array = variable(
        "method pair state", STATE, "half-width of a box in which both points are feasible"
    )
