"""Measures the start and a result on the same fresh seeds: python3 compare.py RESULT.json"""
import json
import statistics
import sys
import tempfile
from pathlib import Path

from sim import build_network, time_lost

START = {"cycle": 90, "main_percent_a": 50, "main_percent_b": 50, "offset": 0}  # as in spec.yaml
# sastop's seeds are never negative, so the tuning cannot have seen these.
SEEDS = range(-100, 0)


def read_plan(path):
    try:
        result = json.loads(Path(path).read_bytes())
        tuned = dict(zip(result["names"], result["theta"]))
        return {name: tuned[name] for name in START}
    except (OSError, ValueError, KeyError, TypeError) as error:
        sys.exit(f"{path}: wanted what `sastop run spec.yaml --json` prints ({type(error).__name__}: {error})")


def show(label, values):
    stderr = statistics.stdev(values) / len(values) ** 0.5
    print(f"{label:<6}{statistics.fmean(values):7.2f} +/- {stderr:.2f}")


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    plan = read_plan(sys.argv[1])
    with tempfile.TemporaryDirectory(prefix="sastop-sumo-") as name:
        folder = Path(name)
        build_network(folder)
        start = [time_lost(folder, START, seed) for seed in SEEDS]
        tuned = [time_lost(folder, plan, seed) for seed in SEEDS]
    print(f"Seconds lost per vehicle on {len(SEEDS)} fresh seeds, with standard errors")
    show("start", start)
    show("tuned", tuned)
    show("saved", [before - after for before, after in zip(start, tuned)])


if __name__ == "__main__":
    main()
