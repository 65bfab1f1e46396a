# sastop run examples/queue/spec.yaml -- python3 examples/queue/sim.py
# The long-run optimum is 1 + 1/sqrt(0.3), about 2.83.
parameters:
  - {name: service_rate, start: 5, min: 1.6, max: 10}
stop: {tolerance: 0.05}
