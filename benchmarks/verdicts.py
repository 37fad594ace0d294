"""Rows of a table that sets measured ratios beside their targets."""

HEADER = ["Work", "Seconds", "Baseline", "Seconds", "Ratio", "Target", ""]
Row = list[object]


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def judged(work: str, ours_s: float, baseline: str, baseline_s: float, *outcome: object) -> Row:
    """The `outcome` is what was found, the target, and whether it is met."""
    found, target, is_met = outcome
    return [work, f"{ours_s:.3g}", baseline, f"{baseline_s:.3g}", found, target, verdict(is_met)]


def at_most(work: str, ours_s: float, baseline: str, baseline_s: float, target: float) -> Row:
    ratio = ours_s / baseline_s
    outcome = f"{ratio:.2f}×", f"≤ {target:g}×", ratio <= target
    return judged(work, ours_s, baseline, baseline_s, *outcome)


def faster(work: str, ours_s: float, baseline: str, baseline_s: float, target: float) -> Row:
    ratio = baseline_s / ours_s
    outcome = f"{ratio:.1f}× faster", f"≥ {target:g}× faster", ratio >= target
    return judged(work, ours_s, baseline, baseline_s, *outcome)
