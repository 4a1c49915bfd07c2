# Your plant. The values below describe a heater, to show the form: replace them with your own.
# Every key is explained in airpath's docs/config.md.
name: my_plant
version: 1.0.0 # raise it for each bundle that you publish
sample_time: 5 # seconds between control steps; aim for 20 to 100 steps in a step response

# What you measure. Give min and max where the controller must respect them.
# If a signal has another name in your logs, add it, as in `channel: TC_1`.
states:
  - {name: temperature, unit: degC, max: 90}

# What the controller moves. slew is the largest change in one step.
inputs:
  - {name: heater, unit: "%", min: 0, max: 100, slew: 20}

# The states to hold at a setpoint. scale is the range over which you use each.
outputs:
  - {name: temperature, scale: 50}

# Loads that you measure but cannot command.
# disturbances:
#   - {name: feed, unit: kg/s}

# If the plant behaves differently across its range, name up to two signals that say where it is.
# Then give grid.csv a column for each, and a row for each operating point.
# schedule:
#   - {name: flow, unit: l/min}

controller:
  law: lookahead # copes with dead time and several lags, and tunes itself from the logs

# grid.csv names each operating point, the log that you will record there, and its trims: the steady
# values of all states and inputs at that point. It needs a trim_<name> column for each of them.
