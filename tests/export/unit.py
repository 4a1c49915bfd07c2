"""An exported FMU, loaded by FMPy, that steps like the Python controller."""

from contextlib import contextmanager

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave

from airpath.mpc.step import STATUSES, Step


@contextmanager
def running_unit(bundle, folder):
    """`folder` is the unpacked FMU."""
    description = fmpy.read_model_description(folder)
    identifier = description.coSimulation.modelIdentifier
    slave = FMU2Slave(guid=description.guid, unzipDirectory=folder, modelIdentifier=identifier)
    slave.instantiate()
    try:
        yield Unit(bundle, slave, description)
    finally:
        slave.freeInstance()


class Unit:
    """It finds each variable by its name in the model description."""

    def __init__(self, bundle, slave, description):
        self._bundle, self.slave = bundle, slave
        self._references = {v.name: v.valueReference for v in description.modelVariables}
        self.reset(None)

    def at(self, names, prefix=""):
        return [self._references[prefix + name] for name in names]

    def reset(self, u):
        self._time, self._handover = 0.0, u
        self.slave.reset()
        self.slave.setupExperiment(startTime=0)
        self.slave.enterInitializationMode()
        self.slave.exitInitializationMode()

    def step(self, x, operating_point=(), setpoint=None, disturbance=None, applied=None):
        bundle, slave = self._bundle, self.slave
        applied, self._handover = self._handover if applied is None else applied, None
        for references, values in (
            (self.at(bundle.signals.state), x),
            (self.at(bundle.signals.axis), operating_point),
            (self.at(bundle.signals.disturbance), disturbance),
            (self.at(bundle.signals.output, "setpoint_"), setpoint),
            (self.at(bundle.signals.input, "applied_"), applied),
        ):
            if values is not None:
                slave.setReal(references, values)
        switches = self.at(["use_setpoint", "use_applied"])
        slave.setBoolean(switches, [setpoint is not None, applied is not None])
        slave.doStep(self._time, bundle.signals.sample_time)
        self._time += bundle.signals.sample_time
        status, point = slave.getInteger(self.at(["status", "point"]))
        u = np.array(slave.getReal(self.at(bundle.signals.input)))
        return Step(u, bundle.grid.point[point], STATUSES[status])
