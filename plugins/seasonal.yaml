name: Seasonal transmission
description: With waning immunity, seasons turn a steady level into yearly waves.
plugins: [seasonal.py]
population: 2000
layers:
  town: {type: random_regular, degree: 10}
states: [S, I, R]
initial: {I: 40, R: 700}
rules:
  - {type: infection, from: S, to: I, by: I, rate: 0.025}
  - {type: transition, from: I, to: R, rate: 0.1}
  - {type: transition, from: R, to: S, rate: 0.015}
  - {type: seasonal, amplitude: 0.25, peak: 15, every: 5}
time: {mode: continuous, end: 730, record_every: 5}
arms:
  no_seasons: {set: {rules.3.amplitude: 0}}
  seasons: []
runs: 20
seed: 1
