"""The dispatches that the paper compares its own with.

>>> from iegs_study.system import load_system
>>> centralized(load_system("e22-n10")).status
'solved'
"""

from iegs_study.baselines.consensus import admm
from iegs_study.baselines.joint import centralized
from iegs_study.baselines.outcome import Outcome
from iegs_study.baselines.unaware import traditional

__all__ = ["Outcome", "admm", "centralized", "traditional"]
