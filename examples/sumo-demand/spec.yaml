# sastop run examples/sumo-demand/spec.yaml --parallel 2 -- python3 examples/sumo-demand/sim.py
#
# Vehicles an hour between the ends of the street in ../sumo, from an old survey, are to match
# ten detectors' counts. Those leave some flows open, which then stay near the survey's.
# The counts are simulated: the mean of ten hours at flows of 320, 90, 280, 100, 130, 60, 120 and 70.
method: least-squares
parameters:
  - {name: W_E, start: 200, min: 0, max: 900}
  - {name: W_AS, start: 60, min: 0, max: 900}
  - {name: E_W, start: 400, min: 0, max: 900}
  - {name: E_BN, start: 60, min: 0, max: 900}
  - {name: AN_AS, start: 80, min: 0, max: 900}
  - {name: AN_E, start: 100, min: 0, max: 900}
  - {name: BS_BN, start: 200, min: 0, max: 900}
  - {name: BS_W, start: 40, min: 0, max: 900}
budget: {evaluations: 200}
