"""Robust model predictive control from excitation logs.

The names below are the whole public Python interface; the submodules may change.
"""

from typing import TYPE_CHECKING, Any

from airpath.core.errors import AirpathError

if TYPE_CHECKING:
    from airpath.controller import Controller
    from airpath.mpc.step import Step

__all__ = ["AirpathError", "Controller", "Step"]


def __getattr__(name: str) -> Any:
    # On demand, so that the workflow's many short jobs do not pay for netCDF4.
    if name in __all__:
        from airpath import controller

        return getattr(controller, name)
    raise AttributeError(f"module 'airpath' has no attribute '{name}'")
