"""``python -m ngs_service`` is the ``ngs`` command."""

from ngs_service.cli import app

if __name__ == "__main__":
    app(prog_name="ngs")
