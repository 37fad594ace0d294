"""For docs/study.md: ``python -m benchmarks.study [safety] [algorithms]``.

Only `algorithms` is timed, and needs a quiet machine. It ends within three minutes.
"""

import sys

from benchmarks.docs_table import markdown, publish
from iegs_study.study.findings import CERTIFIED, PAPER, PAPER_AT_START, TRADITIONAL, Findings
from iegs_study.study.lrted import plain_region, region_of
from iegs_study.study.run import CASES, try_method
from iegs_study.study.settings import Settings
from iegs_study.study.tables import tables, total_width_kg_s
from iegs_study.system import load_system
from ngs_service import GasCase, load_case
from ngs_service.region.result import VelocityName
from ngs_service.region.workers import available_cores, open_workers

PATHS = 64
TIGHT_WELL_KG_S = 195
TIME_LIMIT_S = 55


def safety() -> None:
    """Tables I and V of ``iegs study``, on fewer paths and without its baselines and timed runs."""
    study = [Findings(load_system(name).with_leak_position("midpoint")) for name in CASES]
    with open_workers() as workers:
        for found in study:
            for method in (TRADITIONAL, CERTIFIED, PAPER, PAPER_AT_START):
                try_method(found, method, Settings(paths=PATHS), workers)
            print(found.system.name, file=sys.stderr)
    for name in ("table-1-safety", "table-5-corners"):
        table = tables(study)[name].without_blank_columns()
        publish("study.md", name, markdown([each.title for each in table.columns], table.texts))


def tight_well() -> GasCase:
    """e22-n10, with a well whose pressure must follow the burn to keep its flow limit."""
    data = load_case("e22-n10").to_data()
    data["wells"][0]["max_flow_kg_s"] = TIGHT_WELL_KG_S
    return GasCase.model_validate(data)


def algorithms() -> None:
    settings, rows = Settings(time_limit_s=TIME_LIMIT_S), []
    cases: list[tuple[str, GasCase, VelocityName, str]] = [
        ("e22-n10", load_case("e22-n10"), "average", "No"),
        ("e22-n10-companion", load_case("e22-n10-companion"), "average", "Yes"),
        ("e22-n10 with a tight well", tight_well(), "start", "Yes"),
    ]
    region_of(cases[0][1], settings, "paper")  # loads the kernels
    for name, case, velocity, needs_milps in cases:
        both = region_of(case, settings, "paper", velocity), plain_region(case, settings, velocity)
        over = ["over " * region.stopped_early for region in both]
        rows.append(
            [
                name,
                velocity,
                needs_milps,
                *(f"{word}{region.seconds:.1f}" for word, region in zip(over, both, strict=True)),
                "–" if over[0] else f"{over[1]}{both[1].seconds / both[0].seconds:.1f}",
                " / ".join(str(region.iterations) for region in both),
                " / ".join(f"{total_width_kg_s(region):.1f}" for region in both),
            ]
        )
    header = ["Case", "Velocity", "Needs MILPs", "PC&CG, s", "Plain C&CG, s", "Ratio", "Rounds"]
    table = markdown([*header, "Total width, kg/s"], rows)
    publish("study.md", "algorithms", f"{table}\n\nOne run each, on {available_cores()} cores.")


if __name__ == "__main__":
    parts = {"safety": safety, "algorithms": algorithms}
    for part in sys.argv[1:] or parts:
        parts[part]()
