"""The ``eps`` command. Each command imports what it needs when it runs, so that help is quick."""

from eps_service.cli.dispatch import dispatch
from eps_service.cli.imports import import_case
from eps_service.cli.wind import wind
from eps_service.web.command import serve
from service_kit.command import new_app

app = new_app("The power operator: dispatch a grid within the gas operator's bounds.")
app.command()(dispatch)
app.command("import")(import_case)
app.command()(wind)
app.command()(serve)
