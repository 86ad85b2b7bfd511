question: Can a vaccine protect people who do not get it?
try: >-
  Play, and watch the healthy people who are not vaccinated. Then raise "Vaccinated at the start" step by step. How
  many must be vaccinated before the disease cannot spread?
explanation:
  - >-
    Someone who is vaccinated does not catch the disease, so they do not pass it on either. They are a wall between the
    sick and the healthy.
  - >-
    With nobody vaccinated, each sick person here infects between two and three others. Vaccinate two people in three,
    and that falls below one. The disease fizzles out, and most of the unvaccinated never meet it. This is called herd
    immunity. It protects those who cannot be vaccinated, such as newborn babies.
  - Make the disease spread more easily, and you must vaccinate more people to stop it.
detail:
  - >-
    The number of people whom one case infects while nobody is immune is called R0. The share to vaccinate is 1 - 1/R0.
    Measles has an R0 above 10, so more than 90% must be vaccinated against it.
    The vaccine here is perfect; real ones are not, so they need more still.
worksheet:
  - What share had to be vaccinated to stop the disease? What share, when it spread more easily?
  - Someone says "Whether I get vaccinated matters only to me." What would you answer?
lockdown: false
sliders:
  initial.V: {high: 95, step: 5}
  rules.0.rate: {label: How easily it spreads, low: 0.02, high: 0.2, step: 0.01}
offline:
  sliders: {initial.V: [65, 50, 80, 90, 10, 40, 60, 70], rules.0.rate: [0.2, 0.04]}
scenario:
  name: Herd immunity
  population: 500
  layers:
    contacts: {type: random_regular, degree: 10, fixed: true}
  states: [S, I, R, V]
  initial: {I: 5, V: "30%"}
  rules:
    - {type: infection, from: S, to: I, by: I, rate: 0.07}
    - {type: transition, from: I, to: R, after: {type: gamma, mean: 5, sd: 2}}
  time: {mode: continuous, end: 80, record_every: 0.5}
  arms:
    nobody vaccinated: {set: {initial.V: 0}}
    some vaccinated: []
  seed: 98
