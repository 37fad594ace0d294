"""The gas case, ``iegs-gas/1``."""

from typing import Self

from pydantic import model_validator

from ngs_service.case.checks import check_case
from ngs_service.case.schema import CaseFields


class GasCase(CaseFields):
    """A gas network, and all that is known about it at the start of one window."""

    @model_validator(mode="after")
    def _check_as_a_whole(self) -> Self:
        check_case(self)
        return self
