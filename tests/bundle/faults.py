"""Bundles with one thing wrong."""

from dataclasses import replace

import numpy as np

from airpath.bundle.verify import verify


def changed(bundle, name, value, where=0):
    """With one entry of the flattened variable set to `value`, or `where` if that is an index."""
    values = np.array(getattr(bundle, name))
    (values if isinstance(where, tuple) else values.reshape(-1))[where] = value
    return replace(bundle, **{name: values if values.ndim else values.item()})


def scaled(bundle, name, factor, where=0):
    values = getattr(bundle, name)
    old = (values if isinstance(where, tuple) else values.ravel())[where]
    return changed(bundle, name, factor * old, where)


def only_fault(bundle):
    """Without the point and the method that it names."""
    (fault,) = verify(bundle)
    return fault.split(": ")[-1]
