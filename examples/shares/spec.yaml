# sastop run examples/shares/spec.yaml -- python3 examples/shares/sim.py
#
# The constants of five ways to travel, against driving alone, are to match six observed shares.
# Those were made from the constants -0.6, -1.8, -2.9, 0.5 and -1.2.
method: least-squares
parameters:
  - {name: carpool, start: 0, min: -5, max: 5}
  - {name: bus, start: 0, min: -5, max: 5}
  - {name: bike, start: 0, min: -5, max: 5}
  - {name: rail, start: 0, min: -5, max: 5}
  - {name: walk, start: 0, min: -5, max: 5}
budget: {evaluations: 60}
