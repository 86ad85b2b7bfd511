# The town of Vo', Italy, was tested at the start and at the end of a lockdown. The counts and the model are those of
# E. Lavezzo and others, "Suppression of a SARS-CoV-2 outbreak in the Italian municipality of Vo'", Nature 584, 425 (2020).
#   agentepi fit vo --out fitted
#   agentepi run fitted/fitted.yaml
name: The lockdown of Vo'
description: How many did the lockdown of Vo' spare in 2020, and what would a week earlier have done? Start with `agentepi fit`.
population: 3275
layers: {town: {type: complete}}
# Exposed; before symptoms, ill, and no longer infectious but positive; the same three without symptoms; negative again
states: [S, E, P, I, T, Pa, Ia, Ta, R]
parameters:
  first: {type: uniform, low: 1, high: 20}
  silent: {type: uniform, low: 0.01, high: 1}
  left: {type: uniform, low: 0.001, high: 1}
  latent: {type: uniform, low: 0.1, high: 3.4}
  early: {type: uniform, low: 0.1, high: 3.4}
  tested: {steps: {2020-02-04: 2812 / 3275, 2020-03-01: 2343 / 3275}}
labels:
  infected: the number of people infected
  first: the number of first cases
  silent: the share without symptoms
  left: the transmission left under the lockdown
  latent: the latent period
  early: the infectious time before symptoms
initial: {I: (1 - $silent) * $first, Ia: $silent * $first}
rules:
  - {type: infection, from: S, to: E, by: [P, Pa, I, Ia], rate: 2.4 / (7 - $latent) / 3275}
  - {type: transition, from: E, to: {Pa: $silent, P: rest}, rate: 1 / $latent}
  - {type: transition, from: P, to: I, rate: 1 / $early}
  - {type: transition, from: Pa, to: Ia, rate: 1 / $early}
  - {type: transition, from: I, to: T, rate: 1 / (7 - $latent - $early)}
  - {type: transition, from: Ia, to: Ta, rate: 1 / (7 - $latent - $early)}
  - {type: transition, from: T, to: R, rate: 0.25}
  - {type: transition, from: Ta, to: R, rate: 0.25}
time: {mode: continuous, start: 2020-02-04, end: 2020-07-01}
fit:
  data: vo.csv
  observe:
    before: {count: P, reported: $tested}
    ill: {count: [I, T], reported: $tested}
    symptomless: {count: [Pa, Ia, Ta], reported: $tested}
outcomes: {infected: {entries: E}}
arms:
  as it was: [{type: scale, factor: $left, start: 2020-02-24}]
  a week earlier: [{type: scale, factor: $left, start: 2020-02-17}]
  never: []
runs: 200
seed: 1
