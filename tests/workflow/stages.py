"""The jobs of the fixtures' three points, named as `runner.jobs_in` names them."""

ENVELOPE = ("samples", "lagged", "model", "observed", "maximal", "margins")
LOOKAHEAD = ("samples", "lagged", "design")


def onward(stage, *points, of=ENVELOPE):
    return {f"{point}/{later}" for point in points for later in of[of.index(stage) :]}


def everywhere(stage, of=ENVELOPE):
    """That stage at every point, and all that follows from it."""
    pairs = {"P0/P1", "P1/P2"} if of == ENVELOPE else set()
    return onward(stage, "P0", "P1", "P2", of=of) | pairs | {"bundle"}
