# sastop run examples/sumo/spec.yaml --parallel 2 -- python3 examples/sumo/sim.py
#
# Two signals on a main street share a cycle, and B's starts `offset` seconds
# after A's. They start with equal greens and no coordination. SUMO moves in steps
# of a second, so finer settings would mean little to it.
parameters:
  - {name: cycle, start: 90, min: 25, max: 120, integer: true}
  - {name: main_percent_a, start: 50, min: 20, max: 85, integer: true}
  - {name: main_percent_b, start: 50, min: 20, max: 85, integer: true}
  - {name: offset, start: 0, min: -15, max: 45, integer: true}
# Stop when the best plan nearby would save each vehicle less than half a second more.
stop: {rule: gap, tolerance: 0.5}
budget: {evaluations: 3000}
