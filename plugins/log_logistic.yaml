name: A few long carriers
description: The median infectious period is 5 days in both arms. Only the tail differs.
plugins: [log_logistic.py]
population: 2000
layers:
  town: {type: random_regular, degree: 8}
states: [S, I, R]
initial: {I: 10}
rules:
  - {type: infection, from: S, to: I, by: I, rate: 0.04}
  - {type: transition, from: I, to: R, after: {type: log_logistic, median: 5, shape: 8}}
time: {mode: continuous, end: 150}
arms:
  short_tail: []
  long_tail: {set: {rules.1.after.shape: 2}}
runs: 50
seed: 1
