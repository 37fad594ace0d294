"""Signing in, and what each service hands out without a token."""

import os
import re
import sys

import httpx
import pytest

from tests.pages.demo import opened_demo
from tests.pages.visit import signed_in
from tests.places import ROOT
from tests.services.running import LINK_TOKEN

expect = pytest.importorskip("playwright.sync_api").expect


def test_a_token_in_the_address_is_removed_kept_for_the_tab_and_never_sent_in_one(pair, visit):
    tab, token = visit(signed_in(pair.gas)), pair.gas.settings["operator_token"]
    expect(tab("#link")).to_have_text("Live")
    assert tab.page.url == f"{pair.gas.url}/"
    tab.page.reload()
    expect(tab("#link")).to_have_text("Live")
    assert not [url for url in tab.asked if token in url]
    assert token not in pair.gas.log_path.read_text()

    tab("button", "Sign out").click()
    tab.page.reload()
    expect(tab("#token")).to_be_focused()


def test_the_form_takes_only_the_operators_token(pair, visit):
    tab = visit(pair.power.url)
    tab.allow("status of 401", "status of 403")
    for wrong in ("a guess", "a-guess", LINK_TOKEN):
        tab("#token").fill(wrong)
        tab("#token").press("Enter")
        expect(tab("#token")).to_have_value("")
        expect(tab(".complaint")).to_have_text("That is not the operator's token.")
    tab.page.keyboard.type(pair.power.settings["operator_token"] + "\n")
    expect(tab("#link")).to_have_text("Live")
    assert not [url for url in tab.asked if "token" in url]


def test_each_service_serves_its_own_page_alone_under_a_strict_policy(pair):
    def get(service, path):
        return httpx.get(f"{service.url}{path}", trust_env=False)

    for service, own, other in ((pair.gas, "map.js", "csv.js"), (pair.power, "csv.js", "map.js")):
        policy = get(service, "/").headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
        assert (
            get(service, f"/page/own/{own}").headers["Content-Type"].startswith("text/javascript")
        )
        for path in (f"/page/own/{other}", "/page/own/..%2Froutes.py", "/page/kit/pages.py"):
            assert get(service, path).status_code == 404


def test_the_shared_files_know_neither_side():
    texts = [path.read_text() for path in (ROOT / "service_kit" / "web" / "page").iterdir()]
    assert texts and not re.findall(r"(?i)\b(gas|power|leak|wind)\b", "".join(texts))


@pytest.mark.skipif(sys.platform == "win32", reason="the browser is a shell script")
@pytest.mark.slow
def test_the_demo_opens_both_pages_signed_in(visit, tmp_path):
    iegs = [sys.executable, "-c", "from iegs_study.cli import app; app()"]
    with opened_demo(iegs, tmp_path, os.environ) as pages:
        gas, power = map(visit, pages)
        expect(gas(".banner.ok")).to_contain_text("anywhere in any one of 9 pipes")
        expect(gas("#limits")).to_contain_text("If P6 leaks, the minimum pressure at N7")
        expect(gas("#pressures")).to_contain_text("N7 reaches 4.0")
        expect(power(".banner.ok")).to_contain_text("Optimal")
        expect(power("#gas-units figure")).to_have_count(4)
        gas.close()
        power.close()
