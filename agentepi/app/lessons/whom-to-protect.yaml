question: There is not enough vaccine for everyone. Who should get it first?
try: >-
  Choose who gets the vaccine, and play to the end. Count the deaths and the infections. Then try the other plans. One
  run has few deaths, so run 200 times before you decide.
explanation:
  - >-
    The old are in the most danger from this disease, but they meet few people, and pass it on least. Adults who go to
    work are in far less danger, but they meet the most people, and carry the disease from home to home. Children are in
    almost no danger. This town has few of them, in small classes, so few infections happen at school.
  - >-
    So there are two ways to protect someone: vaccinate them, or vaccinate those who would infect them. With few doses,
    giving them to the oldest saves the most lives, although most others still fall ill. Giving them to those
    who meet the most people prevents more infections, and with 300 doses it usually stops the epidemic altogether.
  - >-
    Which plan is best depends on what you count, on the number of doses and on the disease. A computer can say what
    each plan does. But people must decide which result they care about most.
detail:
  - >-
    The town and the disease are made up. Of those who catch it, 0.1% die under the age of 40, 2% from 40, 15% from 65
    and 30% from 80. The vaccine is perfect, and is given on day 0.
worksheet:
  - Which plan had the fewest deaths, and which the fewest infections? Why are they not the same?
  - Which plan would you choose? What would you say to someone who has to wait?
plans: Who gets it first
lockdown: false
sliders:
  parameters.doses: {label: Doses of vaccine, high: 400, step: 20}
  rules.0.rate: {label: How easily it spreads, low: 0.1, high: 0.4, step: 0.02}
offline:
  sliders: {parameters.doses: [300, 60], rules.0.rate: [0.14, 0.3]}
scenario:
  name: Whom to protect first
  population: {type: town, size: 600}
  parameters: {doses: 120}
  layers:
    school: {type: groups, by: class, weight: 0.3}
    work: {type: groups, by: workplace, weight: 0.25}
    home: {type: groups, by: household}
    town: {type: erdos_renyi, mean_degree: 6, weight: 0.25, fixed: true}
  routine: [{layers: [school, work], otherwise: home}, [home, town]]
  states: [S, I, R, D, V]
  dead: D
  initial: {I: 8}
  rules:
    - {type: infection, from: S, to: I, by: I, rate: 0.2}
    - {type: transition, from: I, to: {D: {column: age, bands: {0: 0.001, 40: 0.02, 65: 0.15, 80: 0.3}}, R: rest},
       after: {type: gamma, mean: 5, sd: 2}}
  time: {mode: continuous, end: 60}
  outcomes:
    deaths: {final: D}
  arms:
    no vaccine: []
    the oldest: [{type: move, from: S, to: V, count: $doses, choose: {column: age, first: highest}}]
    the youngest: [{type: move, from: S, to: V, count: $doses, choose: {column: age, first: lowest}}]
    those who meet the most: [{type: move, from: S, to: V, count: $doses, choose: most_connected}]
    a lottery: [{type: move, from: S, to: V, count: $doses}]
  seed: 124
