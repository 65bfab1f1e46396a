# Each measurement is an activity, served by src/worker.ts. See docs/objective.md.
parameters:
  - {name: service_rate, start: 5, min: 1.6, max: 10}
stop: {tolerance: 0.05}
measurement:
  task_queue: simulators
  timeout: 10s # also how long a dead worker holds up its measurements
