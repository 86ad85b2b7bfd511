name: Households under lockdown
description: Counts the homes with one case and with several, with and without a lockdown.
plugins: [groups_hit.py]
population: 2000
layers:
  work: {type: random_regular, degree: 10, weight: 0.4}
  home: {type: groups, size: 4}
routine: [work, home]
states: [S, I, R]
initial: {I: 10}
rules:
  - {type: infection, from: S, to: I, by: I, probability: 0.06}
  - {type: transition, from: I, to: R, after: {type: gamma, mean: 6, sd: 2}}
time: {mode: discrete, end: 100}
arms:
  open: []
  lockdown:
    - {type: lockdown, start: 10, end: 40, close: [work], instead: home}
observers:
  - {type: groups_hit, layer: home, states: I}
runs: 30
seed: 1
