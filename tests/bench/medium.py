"""dcssim's shared medium beside ns-3's Wi-Fi, under the same core and the same workloads."""

from statistics import mean

from . import report
from .simulator import simulate

SEEDS = (1, 2, 3)

# ns-3 sends a broadcast once, and has no CoDel. Both must keep the same holders throughout.
COMMON = ("grid:3x3", "--medium=shared", "--flood-copies=1", "--fifo", "--size=1000",
          "--replicas=3", f"--epoch-messages={2**32 - 1}")

# ns-3's model, dcssim's link, the bit rate, and a load that keeps the busiest channel a fifth busy.
# Its 802.11s model has no 1 Mbit/s.
CASES = (("802.11s", "routed", 6_000_000, 50), ("ad hoc", "direct", 6_000_000, 50),
         ("ad hoc", "direct", 1_000_000, 10))


def measure(name: str, link: str, bit_rate: int, rate: int, seed: int) -> dict[str, float]:
    options = (*COMMON, f"--link={link}", f"--bit-rate={bit_rate}", f"--seed={seed}")
    run = simulate("run", *options, f"--rate={rate}", "--ratio=1:1", "--operations=1000", name=name)
    overload = simulate("overload", *options, f"--rate={rate / 2}", "--duration=20s", name=name)
    results, air = run["results"], run["air"]
    return {"operations that succeed, %": 100 * results["success"],
            "bytes per operation": run["load"]["bytes"] / results["operations"],
            "frames that are retries, %": 100 * air["retries"] / run["load"]["frames"],
            "airtime per operation, ms": 1000 * air["airtime"] / results["operations"],
            "busiest channel, %": 100 * air["busiest_share"],
            "median latency, ms": 1000 * results["latency_median"],
            "99th percentile, ms": 1000 * results["latency_p99"],
            "cold start, bytes per node": run["mesh"]["formed_bytes"] / run["mesh"]["nodes"],
            "capacity, puts a second": overload["results"]["capacity"] or float("nan")}


def main() -> None:
    for model, link, bit_rate, rate in CASES:
        ours, theirs = ([measure(name, link, bit_rate, rate, seed) for seed in SEEDS]
                        for name in ("dcssim", "dcssim-ns3"))
        report.heading(f"{model} at {bit_rate // 10**6} Mbit/s, means of {len(SEEDS)} seeds",
                       ("figure", "dcssim", "ns-3", "ratio"))
        for figure in ours[0]:
            own, other = (mean(run[figure] for run in runs) for runs in (ours, theirs))
            report.row(figure, float(own), float(other), own / other)


if __name__ == "__main__":
    report.run(main)
