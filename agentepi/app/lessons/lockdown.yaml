question: Does a lockdown always lower the peak?
try: >-
  Play, and lock down on about day 5. Then reset, set "Infectious at the start" to 60, and lock down before you play.
explanation:
  - >-
    A lockdown does two things. It cuts the light contacts at work, which carry the disease from home to home. And it
    doubles the time that people spend in close contact with their own household.
  - >-
    While few homes have a case, the first effect wins. The disease burns out in those homes, and the peak is far lower.
    Release too soon, and the wave comes after all, only later.
  - >-
    When most homes already have a case, work has little left to carry. The lockdown shuts the healthy in with the
    sick, so they fall ill sooner and together, and the peak is higher than without it. Fewer people fall ill in all:
    whether a lockdown backfires depends on what you count.
lockdown: {close: [work], instead: home}
sliders:
  initial.I: {high: 100}
  rules.0.probability: {label: Chance to infect someone at home in half a day}
  rules.1.probability: {label: Chance to recover in half a day, low: 0.01}
  layers.work.weight: {label: "Closeness at work, against 1 at home", high: 1}
  layers.home.size: {label: People in a home, high: 16}
  lockdown.compliance: {}
scenario:
  name: When a lockdown helps, and when it backfires
  population: 360
  layers:
    work: {type: random_regular, degree: 6, weight: 0.2}
    home: {type: groups, size: 8}
  routine: [work, home]
  states: [S, I, R]
  initial: {I: 6}
  rules:
    - {type: infection, from: S, to: I, by: I, probability: 0.05}
    - {type: transition, from: I, to: R, probability: 0.06}
  time: {mode: discrete, end: 70, record_every: 0.5}
  seed: 1
