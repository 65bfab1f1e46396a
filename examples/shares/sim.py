"""Lets 5,000 people choose how to travel, and answers by how many points each share misses the observed one."""
import json
import math
import random
import sys

PEOPLE = 5000
OBSERVED = {"drive": 26.89, "carpool": 14.76, "bus": 4.45, "bike": 1.48, "rail": 44.33, "walk": 8.10}


def misses(constants: dict[str, float], seed: int) -> list[float]:
    weights = [math.exp(constants.get(mode, 0.0)) for mode in OBSERVED]
    choices = random.Random(seed).choices(list(OBSERVED), weights, k=PEOPLE)
    return [100 * choices.count(mode) / PEOPLE - share for mode, share in OBSERVED.items()]


for line in sys.stdin:
    request = json.loads(line)
    print(json.dumps({"residuals": misses(request["parameters"], request["seed"])}), flush=True)
