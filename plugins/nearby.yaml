name: Neighbours and travel
description: Among neighbours an epidemic creeps. A little travel lets it jump.
plugins: [nearby.py]
population: 2000
layers:
  street: {type: nearby, mean_degree: 10}
  travel: {type: erdos_renyi, mean_degree: 1}
states: [S, I, R]
initial: {I: 5}
rules:
  - {type: infection, from: S, to: I, by: I, rate: 0.07}
  - {type: transition, from: I, to: R, rate: 0.2}
time: {mode: continuous, end: 120}
arms:
  open: []
  travel_ban:
    - {type: lockdown, start: 10, close: [travel]}
runs: 50
seed: 1
