"""A simulator that knows nothing of sastop: warehouse.py INPUT

It reads KEY = VALUE lines, writes cycles.csv beside them, and prints a summary.
Whenever stock falls to the reorder point, an order is placed. Demand that comes
before the order does, and finds no stock, is charged for.
"""
import os
import random
import sys


def read_settings(path: str) -> dict[str, float]:
    with open(path, encoding="utf-8") as file:
        pairs = [line.partition("!")[0].partition("=") for line in file]
    return {key.strip(): float(value) for key, equals, value in pairs if equals}


def simulate_shortages(settings: dict[str, float]) -> list[float]:
    rng = random.Random(int(settings["SEED"]))
    demands = [rng.gauss(settings["LEAD_DEMAND"], settings["LEAD_DEMAND_SD"]) for _ in range(int(settings["CYCLES"]))]
    return [max(0.0, demand - settings["REORDER_POINT"]) for demand in demands]


def yearly_cost(settings: dict[str, float], shortages: list[float]) -> float:
    orders = settings["YEARLY_DEMAND"] / settings["ORDER_SIZE"]
    stock = settings["ORDER_SIZE"] / 2 + settings["REORDER_POINT"] - settings["LEAD_DEMAND"]
    per_order = settings["ORDER_COST"] + settings["SHORTAGE_COST"] * sum(shortages) / len(shortages)
    return orders * per_order + settings["HOLDING_COST"] * stock


def main(path: str) -> None:
    settings = read_settings(path)
    shortages = simulate_shortages(settings)
    with open(os.path.join(os.path.dirname(path), "cycles.csv"), "w", encoding="utf-8") as file:
        file.write("shortage\n" + "".join(f"{shortage}\n" for shortage in shortages))
    print("WAREHOUSE SIMULATION")
    print(f"  Simulated {len(shortages)} order cycles")
    print(f"  OBJECTIVE FUNCTION = {yearly_cost(settings, shortages):.12E}")


if __name__ == "__main__":
    main(sys.argv[1])
