name: Staying home unasked
description: Nobody orders a lockdown. People who know someone ill keep away from work for a week.
plugins: [stay_home.py]
population: 300
layers:
  work: {type: random_regular, degree: 8}
  home: {type: groups, size: 3}
routine: [work, home]
states: [S, I, R]
initial: {I: 5}
rules:
  - {type: infection, from: S, to: I, by: I, rate: 0.12}
  - {type: transition, from: I, to: R, rate: 0.2}
  - {type: stay_home, ill: I, fright: 0.05, days: 7, avoid: work, home: home}
time: {mode: continuous, end: 60}
arms:
  fearless: {set: {rules.2.fright: 0}}
  careful: []
runs: 5
seed: 1
