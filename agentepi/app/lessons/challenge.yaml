question: Can you keep the hospital within its beds?
try: >-
  The town has 40 hospital beds, and will put up with 30 days of lockdown in all. Spend them when you like, in one piece
  or in several. Travellers keep bringing the disease in.
  The fewer beds you need on the worst day, the higher your score.
explanation:
  - >-
    People reach the hospital about a week after they catch the disease. Whoever waits until it is full has waited too
    long. Watch the infectious: they tell you what is coming.
  - >-
    But too early is no better. A lockdown only pauses the epidemic, and if nearly everyone can still catch the disease
    afterwards, the same wave comes later. The best plans let some of it pass, and cut one high wave into lower ones.
  - >-
    You cannot wipe the disease out here. Now and then someone catches it outside the town, so it can come back even
    after the last case has recovered.
detail:
  - >-
    The computer tries many plans of up to two lockdowns, each over many runs, and keeps the one that needs the fewest
    beds on average. Your score compares three runs with the same luck: yours, that plan, and doing nothing.
worksheet:
  - What happens if you spend all your days at the very start? And if you wait until the hospital is full?
  - Write down your best plan as a rule that a mayor could follow.
challenge: {state: H, beds: 40, days: 30}
lockdown: {close: [work], instead: home}
scenario:
  name: "Challenge: save the hospital"
  population: 1000
  layers:
    work: {type: groups, size: 10, weight: 0.4, fixed: true}
    home: {type: groups, size: 4, fixed: true}
  routine: [work, home]
  states: [S, I, H, R]
  initial: {I: 6}
  rules:
    - {type: infection, from: S, to: I, by: I, rate: 0.11}
    - {type: transition, from: S, to: I, rate: 0.0005}
    - {type: transition, from: I, to: {H: 0.25, R: 0.75}, after: {type: gamma, mean: 6, sd: 2}}
    - {type: transition, from: H, to: R, after: {type: gamma, mean: 8, sd: 3}}
  time: {mode: continuous, end: 150}
  seed: 39
