"""The form that every online problem is reduced to, once for each point.

With θ the vector of all that changes from sample to sample, and s the weighted distance from the
unconstrained optimum, it is the least-distance program: min ‖s‖² s.t. rows ≤ 0.
"""

from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array, Indices, Mask

BINDING = -1e-4  # spreads; a row above this holds the plan back


@dataclass(frozen=True)
class Problem:
    """signals = from_solution @ s + from_parameters @ θ, and rows @ (θ, signals) ≤ 0.

    The signals are in the config's units, and the first inputs come first among them. Each row
    is in spreads of its signal. In the relaxed problem, row r may reach `give[r]` × the slack
    `slack[r]`, and the slacks join s; a row with no give stays hard.
    """

    from_solution: Array
    from_parameters: Array
    rows: Array
    limit: Indices  # −1 for a row that belongs to no limit
    slack: Indices
    give: Array
    lasting: Mask  # the rows that, when they bind, keep the plant from where it is wanted

    def signals(self, s: Array, theta: Array) -> Array:
        moves = s[: self.from_solution.shape[1]]
        return self.from_solution.dot(moves) + self.from_parameters.dot(theta)

    def excess(self, theta: Array, signals: Array) -> Array:
        return self.rows.dot(np.concatenate((theta, signals)))

    def limits_of(self, rows: Mask) -> list[int]:
        return sorted(set(self.limit[rows].tolist()) - {-1})


def least_distance(cost: Array, signals: Array, parameters: int) -> tuple[Array, Array]:
    """`from_solution` and `from_parameters` for the least ‖cost @ (θ, unknowns)‖².

    `signals` is on (θ, unknowns) too. With the unknowns in spreads, s is scaled so that a move of
    one spread costs about one.
    """
    q, r = np.linalg.qr(cost[:, parameters:])
    to_signals = signals[:, parameters:] @ np.linalg.inv(r)
    optimum = signals[:, :parameters] - to_signals @ (q.T @ cost[:, :parameters])
    return to_signals * np.abs(np.diag(r)).mean(), optimum
