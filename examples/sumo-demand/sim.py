"""Runs an hour of traffic in SUMO, and answers by how much each detector misses its count in counts.csv."""
import csv
import json
import math
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

HERE = Path(__file__).resolve().parent
STREET = HERE.parent / "sumo"
HOUR = 3600


def call(program: str, *arguments: str | Path) -> None:
    if not shutil.which(program):
        sys.exit(f"{program} is not on PATH: install SUMO (on Debian, apt install sumo)")
    # With validation on, SUMO may fetch its XML schemas from the web.
    offline = ["--xml-validation", "never", "--xml-validation.net", "never"]
    subprocess.run([program, *offline, *arguments], check=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)


def prepare(folder: Path, edges: list[str]) -> None:
    """Builds the street with every turn allowed, and puts a detector on each edge."""
    call("netconvert", "--node-files", STREET / "street.nod.xml", "--edge-files", STREET / "street.edg.xml",
         "--no-turnarounds", "--output-file", folder / "street.net.xml")
    loops = "".join(f'<inductionLoop id="{edge}" lane="{edge}_0" pos="50" period="{HOUR}" file="counts.xml"/>' for edge in edges)
    (folder / "detectors.xml").write_text(f"<additional>{loops}</additional>")


def flow(name: str, per_hour: float) -> str:
    """Returns random departures between the two ends in a name such as W_E."""
    origin, destination = name.split("_")
    return (f'<flow id="{name}" fromJunction="{origin}" toJunction="{destination}" '
            f'begin="0" end="{HOUR}" probability="{per_hour / HOUR:.8f}"/>')


def simulate(folder: Path, demand: dict[str, float], seed: int) -> tuple[dict[str, int], float]:
    """Returns each detector's count, and the mean seconds that a vehicle loses."""
    flows = "".join(flow(name, per_hour) for name, per_hour in demand.items() if per_hour >= 0.01)
    (folder / "demand.xml").write_text(f"<routes>{flows}</routes>")
    call("sumo", "--net-file", folder / "street.net.xml", "--route-files", folder / "demand.xml", "--junction-taz",
         "--additional-files", folder / "detectors.xml", "--seed", str(seed), "--end", str(HOUR),
         "--xml-validation.routes", "never", "--no-step-log", "--no-warnings", "--tripinfo-output", folder / "trips.xml")
    counts = {loop.attrib["id"]: int(loop.attrib["nVehContrib"]) for loop in ElementTree.parse(folder / "counts.xml").iter("interval")}
    lost = [float(trip.attrib["timeLoss"]) for trip in ElementTree.parse(folder / "trips.xml").iter("tripinfo")]
    return counts, statistics.fmean(lost or [0.0])


def main() -> None:
    with open(HERE / "counts.csv", newline="") as file:
        observed = {row["edge"]: float(row["count"]) for row in csv.DictReader(file)}
    with tempfile.TemporaryDirectory(prefix="sastop-sumo-") as name:
        prepare(Path(name), list(observed))
        for line in sys.stdin:
            request = json.loads(line)
            counts, lost = simulate(Path(name), request["parameters"], request["seed"])
            # A count's noise goes as its root, so each miss is divided by that, much as in the GEH statistic.
            residuals = [(counts[edge] - count) / math.sqrt(count) for edge, count in observed.items()]
            print(json.dumps({"residuals": residuals, "seconds_lost": lost}), flush=True)


if __name__ == "__main__":
    main()
