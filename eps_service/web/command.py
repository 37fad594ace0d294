"""``eps serve``."""

from typing import Annotated

import typer

from service_kit.command import reports_errors
from service_kit.web.options import CaseOption, DataOption, HostOption


@reports_errors
def serve(
    case: CaseOption = None,
    host: HostOption = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="Default: 8002.")] = None,
    data: DataOption = None,
    every: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="How often bounds are due, or off. Default: 15m."),
    ] = None,
) -> None:
    """Run the power operator's service. It also reads EPS_* settings from the environment."""
    from eps_service.web.routes import power_app
    from eps_service.web.service import PowerService
    from eps_service.web.settings import PowerSettings
    from service_kit.web.server import run

    settings = PowerSettings.load(case=case, host=host, port=port, data=data, every=every)
    run(PowerService.name, settings, lambda: PowerService(settings), power_app)
