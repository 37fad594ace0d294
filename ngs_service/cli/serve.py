"""``ngs serve``."""

from typing import Annotated

import typer

from ngs_service.cli.options import ClusterOption, DeadlineOption, MethodOption, WorkersOption
from service_kit.command import reports_errors
from service_kit.web.options import CaseOption, DataOption, HostOption


@reports_errors
def serve(
    case: CaseOption = None,
    host: HostOption = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="Default: 8001.")] = None,
    data: DataOption = None,
    every: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="Trigger windows by the clock: 15m.")
    ] = None,
    method: MethodOption = None,
    workers: WorkersOption = None,
    deadline: DeadlineOption = None,
    cluster: ClusterOption = None,
) -> None:
    """Run the gas operator's service. It also reads NGS_* settings from the environment."""
    from ngs_service.web.routes import gas_app
    from ngs_service.web.service import GasService
    from ngs_service.web.settings import GasSettings
    from service_kit.web.server import run

    settings = GasSettings.load(
        case=case,
        host=host,
        port=port,
        data=data,
        every=every,
        method=method and method.value,
        workers=workers,
        deadline_s=deadline,
        cluster=cluster,
    )
    run(GasService.name, settings, lambda: GasService(settings), gas_app)
