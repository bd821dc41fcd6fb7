"""Reruns every table of docs/planner-benchmark.md, and prints it as Markdown."""

import argparse
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.planner import (
    audit,
    cases,
    flexible,
    headroom,
    pairs,
    programs,
    real,
    recipes,
    regret,
    sizes,
    timing,
    trust,
)
from benchmarks.planner.releases import release

PARTS = (
    "audit",
    "flexible-audit",
    "flexible",
    "programs",
    "large",
    "headroom",
    "untidy",
    "claims",
    "effects",
    "earlier",
    "limits",
    "amounts",
    "amount-claims",
    "regret",
    "other",
    "roads",
    "drugs",
    "burma14",
    "trust",
    "time",
)
FILES = {"drugs": "four_drugs.csv", "burma14": "burma14.tsp"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.planner", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument(
        "--data", type=Path, metavar="FOLDER", help=f"holds {', '.join(FILES.values())} and antibiotics.csv"
    )
    parser.add_argument(
        "--seeds",
        type=int,
        default=10,
        help="for each family; some parts take a multiple",
    )
    parser.add_argument(
        "--released", type=Path, metavar="CHECKOUT", help="of another version, to run beside this"
    )
    parser.add_argument("--first-seed", type=int, default=10_000, help="tuning used seeds below 10000")
    parser.add_argument("--plot", type=Path, metavar="PNG", default=Path("docs/images/planner-regret.png"))
    options = parser.parse_args()
    if options.seeds < 1 or options.first_seed < 0:
        parser.error("--seeds must be at least 1, and --first-seed at least 0")

    if options.released and not (options.released / "designs/planning").is_dir():
        parser.error("--released must be a checkout of this project")
    checkouts = {"Released": options.released} if options.released else {}
    checkouts["OofA Planner"] = None
    planners = {name: release(checkout) for name, checkout in checkouts.items()}

    def seeds(times: int = 1) -> range:
        return range(options.first_seed, options.first_seed + times * options.seeds)

    parts: dict[str, Callable[[], None]] = {
        "audit": lambda: audit.report(seeds(12)),
        "flexible-audit": lambda: audit.report_flexible(seeds(6)),
        "flexible": lambda: flexible.regret(seeds(4), options.data and options.data / "antibiotics.csv"),
        "programs": lambda: programs.regret(seeds()),
        "large": lambda: cases.large_space(seeds(2)),
        "headroom": lambda: headroom.headroom(seeds(4)),
        "untidy": lambda: real.regret(planners, seeds(3)),
        "claims": lambda: real.claims(planners, seeds()),
        "effects": lambda: sizes.effect_sizes(planners, seeds(4)),
        # The seeds of the other parts informed how an earlier experiment is tested.
        "earlier": lambda: pairs.learning([seed + 10_000 for seed in seeds(6)]),
        "limits": lambda: pairs.limits(seeds(6)),
        "amounts": lambda: recipes.regret(seeds(2)),
        "amount-claims": lambda: recipes.claims(seeds()),
        "regret": lambda: regret.standard_families(seeds(4), options.plot),
        "other": lambda: regret.other_families(seeds()),
        "roads": lambda: cases.roads(seeds(4)),
        "drugs": lambda: cases.four_drugs(options.data / FILES["drugs"], seeds(20)),
        "burma14": lambda: cases.burma14(options.data / FILES["burma14"], seeds(2)),
        "trust": lambda: trust.stopping_and_intervals(seeds()),
        "time": lambda: timing.planning_time(checkouts),
    }
    threadpool_limits(1)
    for part in options.only:
        if part in FILES and not (options.data and (options.data / FILES[part]).is_file()):
            print(f"Skipped {part}: give --data a folder that holds {FILES[part]}.\n")
        else:
            parts[part]()


if __name__ == "__main__":
    main()
