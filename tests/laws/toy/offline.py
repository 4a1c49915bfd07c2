from dataclasses import dataclass

import numpy as np
from airpath.laws.toy.law import Toy

from airpath.laws.offline import Offline


@dataclass(frozen=True)
class Gain:
    value: float


class ToyOffline(Offline):
    result = Gain

    def packed(self, given, results):
        (tuning := given.copy()).fill("pace", 0.02)
        gains = np.array([gain.value for gain in results])
        return [Toy(fit=self.basis.lagged.fit, toy_gain=gains, **tuning.parameters)]


OFFLINE = ToyOffline
