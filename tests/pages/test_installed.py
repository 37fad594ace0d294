"""The product as a user installs it: in a clean environment, away from the checkout."""

import os
import subprocess
import sys

import pytest

from tests.pages.demo import opened_demo
from tests.places import ROOT

pytestmark = pytest.mark.skipif(
    not os.environ.get("IEGS_TEST_INSTALL"), reason="downloads packages; set IEGS_TEST_INSTALL=1"
)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_and_the_pages_work(source, visit, tmp_path):
    tools = tmp_path / "venv" / "bin"
    run(sys.executable, "-m", "venv", tools.parent)
    run(
        tools / "pip", "install", "--no-compile", "-c", ROOT / "requirements.lock", source(tmp_path)
    )
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    where = "import ngs_service as n; print(n.__file__)"
    assert run(tools / "python", "-c", where, cwd=tmp_path, env=env).startswith(str(tools.parent))

    with opened_demo([tools / "iegs"], tmp_path, env) as pages:
        gas, power = map(visit, pages)
        assert gas(".banner.ok h2").inner_text().startswith("Certified")
        assert power(".banner.ok h2").inner_text().startswith("Optimal")
        gas.close()
        power.close()
