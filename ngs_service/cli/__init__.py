"""The ``ngs`` command. Each command imports what it needs when it runs, so that help is quick."""

from ngs_service.cli.assess import assess
from ngs_service.cli.importing import import_network
from ngs_service.cli.serve import serve
from ngs_service.cli.simulate import simulate
from service_kit.command import new_app

app = new_app("The gas operator: find what each gas unit may burn, whichever pipe leaks.")
app.command()(assess)
app.command()(simulate)
app.command("import")(import_network)
app.command()(serve)
