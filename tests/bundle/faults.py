"""Bundles with one thing wrong."""

import numpy as np

from airpath.bundle.formats import flat
from airpath.bundle.verify import verify
from tests.support import altered


def changed(bundle, name, value, where=0):
    """With one entry of the flattened variable set to `value`, or `where` if that is an index."""
    values = np.array(flat(bundle).get(name, 0))
    (values if isinstance(where, tuple) else values.reshape(-1))[where] = value
    return altered(bundle, **{name: values if values.ndim else values.item()})


def scaled(bundle, name, factor, where=0):
    values = flat(bundle)[name]
    old = (values if isinstance(where, tuple) else values.ravel())[where]
    return changed(bundle, name, factor * old, where)


def only_fault(bundle):
    """Without the point and the method that it names."""
    (fault,) = verify(bundle)
    return fault.split(": ")[-1]
