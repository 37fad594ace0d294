"""The study's tables. The first four are numbered as the paper's."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from iegs_study.baselines import Outcome
from iegs_study.report.table import Column, Table
from iegs_study.study.findings import ADMM, CENTRALIZED, REGIONS, TRADITIONAL, Findings
from iegs_study.study.timing import ALGORITHMS, LOAD_SPAN
from ngs_service import Region
from service_kit.csv_files import Cell

_CASE, _METHOD = Column("case", "Case"), Column("method", "Method")
_COST, _REMARK = Column("cost", "Cost, $", ",.0f"), Column("remark", "Remark")
_RUNS = Column("runs", "Runs", "d")
_PVR = Column("pvr_percent", "PVR, %", ".2f")
_SECONDS = [Column(f"{s}_seconds", f"{s.title()}, s", ".3f") for s in ("mean", "least", "most")]


def tables(study: Sequence[Findings]) -> dict[str, Table]:
    """By file name, those that have rows so far."""
    found = {
        "table-1-safety": _safety(study),
        "table-2-region-times": _region_times(study),
        "table-3-dispatch-times": _dispatch_times(study),
        "table-4-methods": _methods(study),
        "table-5-corners": _corners(study),
    }
    return {name: table for name, table in found.items() if table.rows}


def _safety(study: Sequence[Findings]) -> Table:
    def row(found: Findings, method: str, outcome: Outcome) -> list[Cell]:
        measures: list[Cell] = [None] * 4
        if test := found.evaluations.get(method):
            measures = [
                100 * test.reserve_shortage_ratio,
                100 * test.pressure_violation_ratio,
                100 * test.flow_violation_ratio,
                float(test.lowest_mpa.min()),
            ]
        return [found.system.name, method, _cost(outcome), *measures, _remark(outcome)]

    return Table(
        "Table I. Cost and safety on the test set",
        "Each share is of all pairs of a test path and a contingency, such as a leak in one pipe."
        " RSR: some unit's regulation exceeds its reserve. PVR: the nonlinear simulator breaks a"
        " pressure limit. The traditional dispatch and the paper's get the gas controls whose worst"
        " breach is least.",
        [
            _CASE,
            _METHOD,
            _COST,
            Column("rsr_percent", "RSR, %", ".2f"),
            _PVR,
            Column("well_flow_percent", "Well limit broken, %", ".2f"),
            Column("lowest_mpa", "Lowest MPa", ".3f"),
            _REMARK,
        ],
        [row(*each) for each in _outcomes(study, (TRADITIONAL, CENTRALIZED, *REGIONS))],
    )


def _region_times(study: Sequence[Findings]) -> Table:
    def row(found: Findings, algorithm: str) -> list[Cell]:
        regions, runs = found.timings.regions[algorithm], found.timings.runs
        widths_kg_s = [total_width_kg_s(region) for region in regions if region.has_box]
        troubles = ["unsafe" for region in regions if region.status == "unsafe"]
        troubles += ["timed out" for region in regions if region.stopped_early]
        return [
            found.system.name,
            algorithm,
            runs,
            *_spread([region.seconds for region in regions]),
            *_spread([region.iterations for region in regions]),
            _spread(widths_kg_s)[0],
            _tally([*troubles, *["failed"] * (runs - len(regions))]),
        ]

    return Table(
        "Table II. Time to find the region",
        f"Over loads of up to {LOAD_SPAN:.0%} either side of the case's. Total width is the paper's"
        " objective, as a mean over the runs. Its two algorithms agree on it as far as their"
        " average velocities do.",
        [
            _CASE,
            Column("algorithm", "Algorithm"),
            _RUNS,
            *_SECONDS,
            Column("mean_iterations", "Mean rounds", ".1f"),
            Column("least_iterations", "Least rounds", "d"),
            Column("most_iterations", "Most rounds", "d"),
            Column("total_width_kg_s", "Total width, kg/s", ",.1f"),
            _REMARK,
        ],
        [row(found, name) for found in study if found.timings.runs for name in ALGORITHMS],
    )


def _dispatch_times(study: Sequence[Findings]) -> Table:
    return Table(
        "Table III. Time to dispatch",
        "Within the certified regions of table II, building the model included.",
        [_CASE, _RUNS, *_SECONDS, _REMARK],
        [
            [
                found.system.name,
                len(dispatches),
                *_spread([each.seconds for each in dispatches]),
                _tally(each.status for each in dispatches if each.status != "optimal"),
            ]
            for found in study
            if (dispatches := found.timings.dispatches)
        ],
    )


def _methods(study: Sequence[Findings]) -> Table:
    def row(found: Findings, method: str, outcome: Outcome) -> list[Cell]:
        cost, test = _cost(outcome), found.evaluations.get(method)
        best = _cost(found.outcomes[CENTRALIZED]) if CENTRALIZED in found.outcomes else None
        return [
            found.system.name,
            method,
            cost,
            100 * (cost - best) / abs(best) if cost is not None and best else None,
            100 * test.pressure_violation_ratio if test else None,
            outcome.seconds,
            outcome.exchanges,
            _remark(outcome),
        ]

    return Table(
        "Table IV. One exchange, beside a central solver and ADMM",
        "One run each. The time covers both sides.",
        [
            _CASE,
            _METHOD,
            _COST,
            Column("above_centralized_percent", "Above centralized, %", "z.2f"),
            _PVR,
            Column("seconds", "Seconds", ".2f"),
            Column("exchanges", "Exchanges", "d"),
            _REMARK,
        ],
        [row(*each) for each in _outcomes(study, (*REGIONS, CENTRALIZED, ADMM))],
    )


def _corners(study: Sequence[Findings]) -> Table:
    return Table(
        "Table V. Each box's corners under nonlinear physics",
        "The lowest pressure under the method's own controls, then under the best that there are"
        " for that box, with which the contingencies that still break a floor are counted.",
        [
            _CASE,
            Column("region", "Region"),
            Column("mean_width", "Mean width", ".3f"),
            Column("lowest_mpa", "Lowest MPa", ".3f"),
            Column("lowest_with_best_controls_mpa", "With the best controls", ".3f"),
            Column("broken_conditions", "Contingencies broken", "d"),
            Column("conditions", "Out of", "d"),
        ],
        [
            [
                found.system.name,
                method.removeprefix("LRTED, "),
                (region := found.regions[method]).mean_width,
                region.lowest_pressure_mpa,
                None if region.status == "certified" else corners.lowest_mpa,
                corners.broken,
                corners.contingencies,
            ]
            for found in study
            for method, corners in found.corners.items()
        ],
    )


def _outcomes(
    study: Sequence[Findings], methods: Sequence[str]
) -> Iterator[tuple[Findings, str, Outcome]]:
    for found in study:
        yield from ((found, m, found.outcomes[m]) for m in methods if m in found.outcomes)


def _cost(outcome: Outcome) -> float | None:
    return outcome.dispatch.cost if outcome.dispatch else None


def _remark(outcome: Outcome) -> str:
    is_short = outcome.dispatch and outcome.dispatch.status == "short"
    status = "short" if is_short else "" if outcome.status == "solved" else outcome.status
    return ": ".join(filter(None, [status, outcome.note]))


def _spread(values: Sequence[float]) -> list[Cell]:
    return [fmean(values), min(values), max(values)] if values else [None] * 3


def _tally(words: Iterable[str]) -> str:
    return ", ".join(f"{count} {word}" for word, count in Counter(words).items())


def total_width_kg_s(region: Region) -> float:
    return sum(sum(unit.max_kg_s) - sum(unit.min_kg_s) for unit in region.units)
