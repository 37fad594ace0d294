"""The metrics of a service that has just started, and the alert rules that read them."""

import re
import shutil
import subprocess
from typing import get_args

import pytest

from eps_service import Dispatch
from ngs_service import Region
from tests.places import DATA, ROOT
from tests.services.running import gas_service, power_service

RULES = ROOT / "deploy" / "alerts.yml"
needs_promtool = pytest.mark.skipif(not shutil.which("promtool"), reason="see .ci/tools")


@pytest.fixture(scope="module")
def first_scrapes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fresh")
    with power_service(folder) as power, gas_service(folder) as gas:
        return [service.http.get("/metrics").text for service in (gas, power)]


def test_every_series_that_a_rule_reads_is_there_before_its_first_event(first_scrapes):
    present = {line.rpartition(" ")[0] for line in "".join(first_scrapes).splitlines()}
    read = set(re.findall(r"\b(?:ngs|eps)_\w+\b(?!\w| offset)(?:\{.*?\})?", RULES.read_text()))
    assert len(read) > 10 and read <= present


def test_every_status_is_counted_from_zero(first_scrapes):
    for side, result, text in zip(("ngs", "eps"), (Region, Dispatch), first_scrapes, strict=True):
        for status in (*get_args(result.model_fields["status"].annotation), "failed"):
            assert f'{side}_solves_total{{status="{status}"}} 0.0' in text


@needs_promtool
def test_promtool_passes_the_rules_their_tests_and_the_metrics(first_scrapes):
    for command, text in (
        (["check", "rules", RULES], ""),
        (["test", "rules", DATA / "alerts-test.yml"], ""),
        *((["check", "metrics"], scrape) for scrape in first_scrapes),
    ):
        done = subprocess.run(["promtool", *command], input=text, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
