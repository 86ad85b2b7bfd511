name: Saturating pressure in large classes
description: What closing the largest classes gains, when each further case in a class adds less.
plugins: [saturating.py]
population: 2000
layers:
  classes: {type: groups, sizes: {10: 0.7, 40: 0.3}}
  home: {type: groups, size: 4}
states: [S, I, R]
initial: {I: 10}
rules:
  - {type: infection, from: S, to: I, by: I, rate: 0.05, pressure: {type: saturating, half: 3}}
  - {type: transition, from: I, to: R, rate: 0.15}
time: {mode: continuous, end: 150}
arms:
  open: []
  small_classes_only:
    - {type: limit_groups, layers: [classes], size: 20, start: 5}
runs: 50
seed: 1
