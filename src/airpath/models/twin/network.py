"""The shape of the twin's network: layers of first-order lags, and a readout.

    h⁺ = h + sigmoid(G(z)) (F(z) − h),   and the next layer reads (z, h⁺)

F, G and the readout are each a linear term plus one layer of tanh units. No layer reads itself or
a measured state, so it cannot run away, and it rests at h = F.
"""

from dataclasses import dataclass
from math import prod
from typing import Any

from airpath.core.arrays import slices

Tensor = Any  # of NumPy or JAX
Block = list[Tensor]  # the weights on z, the hidden units' bias, the weights on those, and the bias


@dataclass(frozen=True)
class Network:
    features: int
    states: int
    layers: int
    lags: int  # in each layer
    units: int

    @property
    def shapes(self) -> list[list[tuple[int, int]]]:
        """Of each block. The first weights feed the hidden units, and then the linear term."""
        outs = [2 * self.lags] * self.layers + [self.states]
        return [
            [
                (self.features + i * self.lags, self.units + out),
                (1, self.units),
                (self.units, out),
                (1, out),
            ]
            for i, out in enumerate(outs)
        ]

    def blocks(self, weights: Tensor) -> list[Block]:
        """`weights` are all laid end to end."""
        places = iter(slices(*(prod(shape) for block in self.shapes for shape in block)))
        return [[weights[next(places)].reshape(shape) for shape in block] for block in self.shapes]
