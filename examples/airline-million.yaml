# The same flights as airline.yaml, for exactly a million iterations.
problem: airline
seed: 1
stop: {rule: none}
budget: {iterations: 1000000}
