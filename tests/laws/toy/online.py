import numpy as np
from airpath.laws.toy.law import Toy

from airpath.mpc.online import Decision


class Integrator:
    unknowns = 0

    def __init__(self, basis):
        self._gain, self._y = basis[Toy].pace / basis[Toy].toy_gain, basis.signals.tracked[0]

    def restart(self, taking_over):
        pass

    def observe(self, sample):
        pass

    def decide(self, sample, present, budget):
        aim = sample.trim[self._y] + (0 if sample.setpoint is None else sample.setpoint[0])
        u = sample.u + np.eye(len(sample.u))[0] * self._gain[sample.point] * (
            aim - sample.x[self._y]
        )
        return Decision(u, sample.point, "optimal", [], [], lambda first: sample.x[None])

    def coast(self, sample, budget):
        return sample.u


def start(basis, method):
    return Integrator(basis)
