import shutil
from collections.abc import Callable, Iterator
from typing import NamedTuple

import pytest

from tests.pages.cases import gas_case, power_case
from tests.pages.visit import FLAGS, Visit
from tests.services.running import PATIENCE_S, Running, gas_service, power_service

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


class Pair(NamedTuple):
    gas: Running
    power: Running


@pytest.fixture(scope="package")
def browser():
    """Not for the whole session: Playwright holds this thread's event loop while it runs."""
    api = pytest.importorskip("playwright.sync_api")
    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("Chromium is not on PATH")
    api.expect.set_options(timeout=1000 * PATIENCE_S)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def visit(browser) -> Iterator[Callable[..., Visit]]:
    """Opens pages, and fails the test if one logs an error or asks another server."""
    visits = []

    def open_page(url: str) -> Visit:
        visits.append(Visit(browser, url))
        return visits[-1]

    yield open_page
    for made in visits:
        made.close()
    assert [fault for made in visits for fault in made.faults] == []


@pytest.fixture(scope="package")
def pair(browser, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Pair]:
    """Tests must leave the cases as they were."""
    folder = tmp_path_factory.mktemp("pages")
    with (
        power_service(folder, case=power_case(), every="off") as power,
        gas_service(folder, case=gas_case(), eps_url=power.url) as gas,
    ):
        yield Pair(gas, power)
