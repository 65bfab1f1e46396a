"""Measures a signal plan in SUMO: the mean seconds that a vehicle loses."""
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

HERE = Path(__file__).resolve().parent
YELLOW = 4
END = 900  # five minutes after the last car is due

# Each signal's links in SUMO's order: the main street's are M, the side street's S.
LINKS = {"A": "SMM", "B": "MSM"}


def call(program, *arguments):
    if not shutil.which(program):
        sys.exit(f"{program} is not on PATH: install SUMO (on Debian, apt install sumo)")
    # With validation on, SUMO may fetch its XML schemas from the web.
    offline = ["--xml-validation", "never", "--xml-validation.net", "never"]
    subprocess.run([program, *offline, *arguments], check=True,
                   stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)


def build_network(folder):
    call("netconvert", "--node-files", HERE / "street.nod.xml", "--edge-files", HERE / "street.edg.xml",
         "--connection-files", HERE / "street.con.xml", "--no-turnarounds",
         "--output-file", folder / "street.net.xml")


def signal(name, cycle, main_percent, offset):
    """Returns one signal's program. The main street gets main_percent of the green time."""
    green = cycle - 2 * YELLOW
    main = round(green * main_percent / 100, 3)
    phases = "".join(
        f'<phase duration="{seconds:.3f}" state="{LINKS[name].replace("M", m).replace("S", s)}"/>'
        for seconds, m, s in [(main, "G", "r"), (YELLOW, "y", "r"), (green - main, "r", "G"), (YELLOW, "r", "y")])
    return f'<tlLogic id="{name}" type="static" programID="tuned" offset="{offset:.3f}">{phases}</tlLogic>'


def time_lost(folder, plan, seed):
    signals, trips = folder / "signals.xml", folder / "trips.xml"
    a = signal("A", plan["cycle"], plan["main_percent_a"], 0)
    b = signal("B", plan["cycle"], plan["main_percent_b"], plan["offset"])
    signals.write_text(f"<additional>{a}{b}</additional>")
    # Cars that are still on the road, or still waiting to enter it, count too, and
    # none is lifted out of a jam. Otherwise a plan would gain by blocking a street.
    call("sumo", "--net-file", folder / "street.net.xml", "--route-files", HERE / "street.rou.xml",
         "--additional-files", signals, "--seed", str(seed), "--end", str(END),
         "--xml-validation.routes", "never", "--no-step-log", "--time-to-teleport", "-1",
         "--tripinfo-output", trips, "--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted")
    return statistics.fmean(float(trip.get("timeLoss")) + float(trip.get("departDelay"))
                            for trip in ElementTree.parse(trips).iter("tripinfo"))


def main():
    with tempfile.TemporaryDirectory(prefix="sastop-sumo-") as name:
        folder = Path(name)
        build_network(folder)
        for line in sys.stdin:
            request = json.loads(line)
            print(time_lost(folder, request["parameters"], request["seed"]), flush=True)


if __name__ == "__main__":
    main()
