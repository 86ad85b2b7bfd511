question: Does a lockdown always lower the peak?
try: >-
  Play, and lock down on about day 5. Then reset, set "Infectious at the start" to 60, and lock down before you play.
explanation:
  - >-
    A lockdown does two things. It stops people from meeting at work, which is how the disease gets from home to home.
    And it doubles the time that they spend close to their own family.
  - >-
    While only a few homes have the disease, the first matters more. It burns out in those homes, and the peak is far
    lower. But lift the lockdown too soon, and the wave comes after all, only later.
  - >-
    When most homes already have it, closing work comes too late. The lockdown shuts the healthy in with the sick, so
    they fall ill sooner and together, and the peak is higher than without it. Still, fewer people fall ill in all. So
    whether a lockdown backfires depends on what you count.
worksheet:
  - Where were most people infected with the lockdown, and where without it?
  - Why can a late lockdown raise the peak? Would you still order one?
lockdown: {close: [work], instead: home}
sliders:
  initial.I: {high: 100}
  rules.0.probability: {label: Chance to infect someone at home in half a day}
  rules.1.probability: {label: Chance to recover in half a day, low: 0.01}
  layers.work.weight: {label: "How close people are at work (1: as at home)", high: 1}
  layers.home.size: {label: People in a home, high: 16}
  lockdown.compliance: {}
offline:
  sliders: {initial.I: [60, 20], layers.work.weight: [0.05, 0.6]}
  lockdowns: [[5], [0], [5, 15], [20]]
scenario:
  name: When a lockdown helps, and when it backfires
  population: 360
  layers:
    work: {type: random_regular, degree: 6, weight: 0.2, fixed: true}
    home: {type: groups, size: 8, fixed: true}
  routine: [work, home]
  states: [S, I, R]
  initial: {I: 6}
  rules:
    - {type: infection, from: S, to: I, by: I, probability: 0.05}
    - {type: transition, from: I, to: R, probability: 0.06}
  time: {mode: discrete, end: 70, record_every: 0.5}
  seed: 43
