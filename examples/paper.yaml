# Application 1 of Hutchison and Spall under their spectral rule, with the true
# H and Σ. The paper gives neither the step nor the box: see docs/paper.md.
#   sastop study examples/paper.yaml --trials 1000
problem: paper
parameters:
  - {name: t1, start: 0.5, min: 0, max: 2}
  - {name: t2, start: 0, min: 0, max: 2}
gains: {step: 0.03, step_decay: 0.501}
stop:
  rule: spectral   # or asymptotic
  tolerance: 0.25
  confidence: 0.9
  # Leave either matrix out to have it estimated.
  hessian: [[4, 4], [4, 10]]
  noise: [[100, 0], [0, 100]]
seed: 1
