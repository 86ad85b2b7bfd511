name: Flattening the curve
description: Masks prevent some infections, and a larger share of deaths, since more patients find a bed.
plugins: [overload.py]
population: 5000
layers:
  town: {type: random_regular, degree: 10}
states: [S, I, H, R, D]
initial: {I: 20}
rules:
  - {type: infection, from: S, to: I, by: I, rate: 0.06}
  - {type: transition, from: I, to: {R: 0.9, H: 0.1}, rate: 0.2}
  - {type: transition, from: H, to: R, rate: 0.1}
  - {type: overload, patients: H, dead: D, beds: 60, rate_with_bed: 0.005, rate_without: 0.08}
time: {mode: continuous, end: 150}
arms:
  nothing: []
  masks:
    - {type: scale, factor: 0.65, start: 10}
runs: 30
seed: 1
