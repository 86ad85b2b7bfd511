format: 1
name: A folder of format 1
plugins: [saturating.py]
population: {file: people.csv}
layers:
  work: {type: edges, file: work.csv}
  home: {type: groups, by: Home}
routine: [work, home]
states: [S, I, R]
initial:
  I: ["Zoë"]
rules:
  - {type: infection, from: S, to: I, by: I, rate: 1.5, pressure: {type: saturating, half: 3}}
  - {type: transition, from: I, to: R, after: {type: gamma, mean: 3, sd: 1}}
time: {mode: continuous, end: 4, record_every: 2}
arms:
  open: []
  "=lockdown": [{type: lockdown, start: 0.5, end: 3, close: work, instead: home}]
observers:
  - incidence
  - {type: by_group, by: Home}
  - transmissions
  - histories
  - links
  - reproduction
  - waves
sweep:
  layers.home.weight: [0.5, 2]
runs: 2
seed: 1
copies: {people.csv: "inputs/people.csv", saturating.py: "inputs/saturating.py", work.csv: "inputs/work.csv"}
