# The spectral rule from a start far up the valley. The runs stay close to each
# other, so the rule stops them, but they are all still far from the minimum.
#   sastop study examples/paper-trap.yaml --trials 1000
problem: paper
parameters:
  - {name: t1, start: 3}
  - {name: t2, start: 0}
gains: {step: 0.01, step_decay: 0.501}
stop:
  rule: spectral
  tolerance: 0.25
  confidence: 0.9
  hessian: [[4, 4], [4, 10]]
  noise: [[100, 0], [0, 100]]
seed: 1
