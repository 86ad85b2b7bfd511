name: A second strain
description: A faster strain arrives on day 60, when the first wave is over.
plugins: [second_strain.py]
population: 2000
layers:
  town: {type: random_regular, degree: 8}
states: [S, I, R, I2, R2]
initial: {I: 10}
rules:
  - {type: infection, from: S, to: I, by: I, rate: 0.06}
  - {type: transition, from: I, to: R, after: {type: gamma, mean: 5, sd: 2}}
  - type: second_strain
    infectious: I2
    recovered: R2
    rate: 0.1
    cross_immunity: 0.5
    lasts: {type: gamma, mean: 5, sd: 2}
time: {mode: continuous, end: 150}
arms:
  one_strain: []
  two_strains:
    - {type: move, start: 60, from: [S, R], to: I2, count: 10}
runs: 50
seed: 1
