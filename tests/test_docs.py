"""The commands and the Python that the docs show, run as they stand."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import eps_service
import ngs_service
import service_kit
import shared_schemas
from tests.places import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
# The tutorial has a test of its own. The other pages' commands need Docker, a user's files, or an
# hour of work.
RUNNABLE = ["README.md", "docs/api.md", "docs/gas-case.md", "docs/operation.md"]
WAIT = "until curl -sf -o /dev/null http://127.0.0.1:{}/readyz; do sleep 0.3; done\n"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return str(a.getsockname()[1]), str(b.getsockname()[1])


@pytest.mark.skipif(not all(map(shutil.which, ["curl", "jq", "openssl"])), reason="needs curl, jq")
@pytest.mark.parametrize("page", RUNNABLE)
def test_commands(page, tmp_path):
    gas, power = free_ports()
    script = 'curl() { command curl --fail --silent --show-error --noproxy "*" "$@"; }\n'
    for block in blocks(ROOT / page, "sh"):
        if not block.startswith("make "):
            script += block.replace(":8001", f":{gas}").replace(":8002", f":{power}")
            script += WAIT.format(gas) + WAIT.format(power) if " serve " in block else ""
    settings = {"NGS_PORT": gas, "EPS_PORT": power}
    settings["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (tmp_path / "printed").open("w+") as printed:
        shell = subprocess.Popen(
            ["bash", "-e", "-o", "pipefail", "-c", script],
            cwd=tmp_path,
            env=os.environ | settings,
            stdout=printed,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            status = shell.wait(timeout=400)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGTERM)
        printed.seek(0)
        text = printed.read()
    assert status == 0, text
    assert re.search(r"\bcertified\b|lowest pressure", text, re.IGNORECASE), text


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python(page, capsys):
    for block in blocks(page, "python"):
        exec(block, {})
    assert "optimal" in capsys.readouterr().out


def test_the_public_names_are_the_documented_ones():
    page = (ROOT / "docs" / "code.md").read_text(encoding="utf-8")
    for package in (ngs_service, eps_service, shared_schemas, service_kit):
        for name in package.__all__:
            assert getattr(package, name)
            assert re.search(rf"`{name}\b", page), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
