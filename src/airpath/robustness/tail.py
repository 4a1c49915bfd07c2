"""The `tail` method: the convex program, with inputs free over the horizon and K x after it."""

import numpy as np

from airpath.robustness.convex import SPARE, Boxes
from airpath.robustness.margins import Margins
from airpath.robustness.maximal import MaximalSet, empty_set
from airpath.robustness.program import Program

MOST_CORRECTIONS = 4


def tail_set(margins: Margins) -> MaximalSet:
    system = margins.system
    program = Program(margins, nilpotent=False)
    reach = Boxes(program, system.observed).reach() if system.observed.any() else system.observed
    if not reach.any():
        return empty_set(system)
    boxes, roomy = Boxes(program, reach), system.budget > 0
    allowed = np.ones(roomy.sum())
    for _ in range(MOST_CORRECTIONS):
        policy, box = boxes.largest(allowed * (1 - SPARE))
        leaner = Boxes(program, box).least_margins(allowed * (1 - SPARE / 2))
        policy = policy if leaner is None else leaner
        overuse = margins.overuse(policy, box)[roomy]
        if overuse.max() <= 1:
            break
        # The program's merged tail rows fell short. Shrinking the whole box would also pull in
        # the facets that reach the observed box, so ask again with less budget first.
        allowed /= np.maximum(overuse, 1) ** 1.2
    return MaximalSet(margins.shrunk(policy, box), policy)
