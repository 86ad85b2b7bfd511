question: An illness lasts five days on average. Does it matter how much that varies?
try: >-
  Guess first, then play. Alongside, everyone takes five days; in your world some take hours and some weeks.
  Move "How much the days vary", and run 200 times.
explanation:
  - >-
    Everyone has only six contacts, and each of them can be infected only once. Someone who is infectious for weeks
    soon runs out of contacts to infect, so the extra days count for little. Someone who recovers within hours infects
    hardly anyone.
  - >-
    So the long illnesses do not make up for the short ones. With the same average, more variation means fewer
    infections for each case, and a lower peak. A model that knows only the average cannot see this.
  - >-
    The theory drawn over the 200 runs is the pairwise model of Kiss, Röst and Vizi. It counts the links between
    infectious and susceptible people, and takes the whole spread of the periods into account.
lockdown: {close: [contacts], compliance: 0.3}
sliders:
  rules.1.after.sd: {label: How much the days vary (standard deviation), low: 0.5, high: 10}
  rules.1.after.mean: {label: Days infectious on average, low: 1, high: 10}
  rules.0.rate: {step: 0.005}
  layers.contacts.degree: {label: Contacts of each person, low: 2, high: 15}
  initial.I: {}
  lockdown.compliance: {}
scenario:
  name: Why the spread of infectious periods matters
  population: 1000
  layers:
    contacts: {type: random_regular, degree: 6}
  states: [S, I, R]
  initial: {I: 15}
  rules:
    - {type: infection, from: S, to: I, by: I, rate: 0.09}
    - {type: transition, from: I, to: R, after: {type: gamma, mean: 5, sd: 5}}
  time: {mode: continuous, end: 60, record_every: 0.25}
  arms:
    equal periods: {set: {rules.1.after.sd: 0.01}}
    varied periods: []
  seed: 1
