# Gate holds for 84 generated flights. The run stops once as many iterations
# again would save less than 30 minutes of weighted delay, which is 0.5% of the
# 6,000 or so that there are with no holds.
problem: airline
seed: 1
stop: {rule: improvement, tolerance: 30, confidence: 0.9}
budget: {iterations: 1000000}
