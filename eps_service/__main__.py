"""``python -m eps_service`` is the ``eps`` command."""

from eps_service.cli import app

if __name__ == "__main__":
    app(prog_name="eps")
