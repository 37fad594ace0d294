"""``iegs demo --open``, with a script in place of the user's browser."""

import subprocess
from contextlib import contextmanager

import httpx
import pytest

from tests.services.running import eventually


@contextmanager
def opened_demo(iegs, folder, env):
    """Gives the two addresses that it opens. It must then print both results and stop cleanly."""
    opened, opener = folder / "opened", folder / "opener"
    opener.write_text(f'#!/bin/sh\necho "$1" >> "{opened}"\n')
    opener.chmod(0o700)
    options = {"cwd": folder, "env": env | {"BROWSER": str(opener)}, "stdout": subprocess.PIPE}
    with subprocess.Popen([*iegs, "demo", "--open"], text=True, **options) as demo:

        def has_opened():
            assert demo.poll() is None
            return opened.exists() and opened.read_text().count("\n") == 2

        try:
            eventually(has_opened)
            yield (pages := opened.read_text().split())
        finally:
            demo.terminate()
        printed = demo.communicate()[0]
    assert demo.returncode == 0
    assert all(words in printed for words in ("Region: certified", "G4", "Dispatch optimal"))
    for page in pages:
        with pytest.raises(httpx.ConnectError):
            httpx.get(page, trust_env=False)
