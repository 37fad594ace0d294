"""All that a study has found out about one system so far."""

from dataclasses import dataclass, field

from iegs_study.baselines import Outcome
from iegs_study.study.evaluation import Evaluation
from iegs_study.study.lrted import Corners
from iegs_study.study.timing import Timings
from iegs_study.system import System
from ngs_service import Region
from ngs_service.region.result import MethodName, VelocityName

TRADITIONAL = "Traditional"
CENTRALIZED = "Centralized"
CERTIFIED = "LRTED, certified"
NOMINATED = "LRTED, certified, with margins"
PAPER = "LRTED, paper"
PAPER_AT_START = "LRTED, paper, start's velocity"
ADMM = "ADMM"

REGIONS: dict[str, tuple[MethodName, VelocityName | None]] = {
    CERTIFIED: ("certified", None),
    NOMINATED: ("certified", None),
    PAPER: ("paper", "average"),
    PAPER_AT_START: ("paper", "start"),
}


@dataclass
class Findings:
    """Dictionaries are by the methods' names."""

    system: System
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    evaluations: dict[str, Evaluation] = field(default_factory=dict)
    regions: dict[str, Region] = field(default_factory=dict)
    corners: dict[str, Corners] = field(default_factory=dict)
    timings: Timings = field(default_factory=Timings)
