"""One day of a call centre, whose volume is up to 20% off the usual. The loss is the number of agents."""
import json
import math
import random
import sys

LOADS = [6, 14, 22, 17, 11, 5]  # in erlangs
IN_TIME = 20 / 180  # 20 seconds, where a call takes 180


def answered(agents: int, load: float) -> float:
    """Returns the share of calls that are answered in time, by Erlang's C formula."""
    if agents <= load:
        return 0.0
    blocked = 1.0
    for k in range(1, agents + 1):
        blocked = load * blocked / (k + load * blocked)
    waiting = blocked / (1 - load / agents * (1 - blocked))
    return 1 - waiting * math.exp(-(agents - load) * IN_TIME)


def day(roster: list[int], seed: int) -> dict[str, float]:
    volume = random.Random(seed).uniform(0.8, 1.2)
    level = sum(load * answered(agents, volume * load) for agents, load in zip(roster, LOADS)) / sum(LOADS)
    busy = sum(min(agents, volume * load) for agents, load in zip(roster, LOADS))
    return {"loss": sum(roster), "level": level, "occupancy": busy / sum(roster)}


for line in sys.stdin:
    request = json.loads(line)
    print(json.dumps(day(request["theta"], request["seed"])), flush=True)
