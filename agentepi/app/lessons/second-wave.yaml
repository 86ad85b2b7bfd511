question: If people avoid the sick, is the epidemic over when the first wave ends?
try: >-
  Play, and watch links being cut and formed. Wait well past the first wave.
  Then set "How fast the healthy make new contacts" to 0.
explanation:
  - >-
    People drop their contacts with the sick, so the first wave stops early. It is far lower than in the world
    alongside, and it leaves most people susceptible.
  - >-
    Meanwhile the susceptible make new contacts among themselves. Their web grows denser day by day, until it can carry
    an epidemic again. Then one case, left over or brought in from outside, lights a second wave. Without new contacts,
    the same cases nearly always fizzle out.
  - >-
    When the second wave comes is a matter of luck, so it is blurred in the average of 200 runs. Try other seeds. The
    model is that of Horváth, with cases from outside added.
lockdown: {close: [contacts], compliance: 0.3}
sliders:
  rules.3.rate: {label: How fast people drop contacts with the sick}
  rules.4.rate: {label: How fast the healthy make new contacts}
  rules.2.rate: {label: Daily risk of catching it from outside}
  rules.0.rate: {}
  rules.1.rate: {label: How fast people recover, low: 0.05}
  lockdown.compliance: {}
scenario:
  name: Avoiding the sick, and the second wave
  population: 400
  layers:
    contacts: {type: erdos_renyi, mean_degree: 5}
  states: [S, I, R]
  initial: {I: 15}
  rules:
    - {type: infection, from: S, to: I, by: I, rate: 0.25}
    - {type: transition, from: I, to: R, rate: 0.2}
    - {type: transition, from: S, to: I, rate: 0.0004}
    - {type: cut_links, layer: contacts, between: [S, I], rate: 1.2}
    - {type: form_links, layer: contacts, between: [S, S], rate: 0.0003}
  time: {mode: continuous, end: 100, record_every: 0.5}
  arms:
    nobody avoids: {set: {rules.3.rate: 0}}
    avoiding the sick: []
  seed: 1
