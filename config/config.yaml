# The example study. Every key is explained in airpath's docs/config.md.
name: airpath
version: 1.0.0
description: Simulated 12.7 l diesel engine. No log of this study was measured.
sample_time: 0.032 # s
schedule:
  - {name: speed, unit: rpm}
  - {name: fuel, unit: mg/stroke}
states:
  - {name: p_im, unit: kPa, max: 300}
  - {name: p_em, unit: kPa, max: 360}
  - {name: w_comp, unit: g/s}
  - {name: y_egr, unit: fraction, channel: EGR_rate}
inputs: # slew: largest change in one sample
  - {name: throttle, unit: "%", min: 0, max: 85, slew: 10}
  - {name: egr, unit: "%", min: 0, max: 80, slew: 10}
  - {name: vgt, unit: "%", min: 0, max: 80, slew: 10}
outputs: # scale: the output's range over the map
  - {name: p_im, scale: 150}
  - {name: y_egr, scale: 0.3}
identification: {min_fit: 25}
tightening: {methods: [scp, tail], use: tail, share: 0.8}
controller: {horizon: 7, gamma: 1.0e-5, offset_free: true}
# twin: {logs: [raw/sweep.csv]} # a learnt model of the whole map; see docs/twin.md
simulation:
  plant: airpath.example.engine:Engine
  noise: {p_im: 0.1, p_em: 0.2, w_comp: 0.5, y_egr: 0.001} # one standard deviation
  scenarios:
    - scenarios/fuel_steps_VI.csv
    - scenarios/fuel_steps_X.csv
    - scenarios/eudc.csv
    - scenarios/wltc.csv
  sweeps: [scenarios/fuel_drop_X.csv]
calibration:
  scenarios: [scenarios/eudc.csv, scenarios/wltc_first_half.csv]
  validation: [scenarios/wltc_second_half.csv]
  match_pi_travel: true # wear the actuators no more than the PI loops do
