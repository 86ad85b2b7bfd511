name: Test, trace and quarantine
description: What tracing adds to testing, when cases are infectious before a test can find them.
plugins: [trace_and_quarantine.py]
population: 2000
layers:
  work: {type: random_regular, degree: 10}
  home: {type: groups, size: 3}
routine: [work, home]
states: [S, P, I, R]
initial: {P: 10}
rules:
  - {type: infection, from: S, to: P, by: [P, I], rate: 0.07}
  - {type: transition, from: P, to: I, after: {type: gamma, mean: 3, sd: 1}}
  - {type: transition, from: I, to: R, after: {type: gamma, mean: 5, sd: 2}}
time: {mode: continuous, end: 120}
arms:
  nothing: []
  test:
    - {type: trace_and_quarantine, start: 10, states: I, testing: 0.3, tracing: 0, close: work, instead: home}
  test_and_trace:
    - {type: trace_and_quarantine, start: 10, states: I, testing: 0.3, tracing: 0.7, close: work, instead: home}
runs: 30
seed: 1
