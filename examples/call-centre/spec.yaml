# sastop run examples/call-centre/spec.yaml -- python3 examples/call-centre/sim.py
#
# The fewest agents that answer 80% of calls in time, on average over the days. Each period has
# at least its load, which is far too few. The best such roster has 98.
parameters:
  - {name: early, start: 6, min: 6, max: 40, integer: true}
  - {name: morning, start: 14, min: 14, max: 40, integer: true}
  - {name: noon, start: 22, min: 22, max: 40, integer: true}
  - {name: afternoon, start: 17, min: 17, max: 40, integer: true}
  - {name: evening, start: 11, min: 11, max: 40, integer: true}
  - {name: night, start: 5, min: 5, max: 40, integer: true}
limits: ["level >= 0.8"]
budget: {evaluations: 1500}
