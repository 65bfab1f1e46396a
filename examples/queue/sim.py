"""A server for customers who come at rate 1: their mean stay, plus 0.3 for each unit of rate."""
import json
import random
import sys

for line in sys.stdin:
    request = json.loads(line)
    rate = request["parameters"]["service_rate"]
    rng = random.Random(request["seed"])
    stay = total = 0.0
    for _ in range(500):
        stay = max(0.0, stay - rng.expovariate(1)) + rng.expovariate(rate)
        total += stay
    print(total / 500 + 0.3 * rate, flush=True)
