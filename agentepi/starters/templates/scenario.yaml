# To check this file:  agentepi check $file
# To run it:           agentepi run $file --out results
name: $title

# A number of people, or a roster with a row for each: {file: people.csv, id: id}
population: 2000

# Who meets whom. A weight multiplies every contact of its layer.
# Your own contacts: {type: edges, file: contacts.csv}. `agentepi plugins` lists every type.
layers:
  work: {type: random_regular, degree: 10, weight: 0.3}
  home: {type: groups, size: 4}

# The phases of a day, which is one time unit: half at work, half at home.
routine: [work, home]

# Any names. People start in the first, but for those in `initial`: a count, a share such as "1%", or a list of ids.
states: [S, I, R]
initial: {I: 10}

# A rate is for each time unit. `after` is a clock that starts when the state is entered.
rules:
  - {type: infection, from: S, to: I, by: I, rate: 0.15}
  - {type: transition, from: I, to: R, after: {type: gamma, mean: 6, sd: 2}}

# `continuous` makes exact events; `discrete` makes one update for each phase.
time: {mode: continuous, end: 150}

# The worlds to compare, each with its interventions. The first is the baseline.
arms:
  open: []
  lockdown:
    - {type: lockdown, start: 10, end: 40, close: [work], instead: home, compliance: 0.9}

# What to record besides the counts. This one shows on which layer people were infected.
observers: [transmissions]

# To repeat the study for several values of a key, uncomment:
# sweep:
#   arms.lockdown.0.start: [5, 10, 20]

# Each arm is run this often. The same seed gives the same results.
runs: 50
seed: 1
