"""The OpenAPI documents are true, their examples work, and their pages need no internet."""

import re
import subprocess
import sys

import pytest

from tests.services.running import (
    EPS_TOKEN,
    LINK_TOKEN,
    NGS_TOKEN,
    bearer,
    gas_service,
    power_service,
)

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


def try_examples(service):
    """The status of every example, in the order of the page."""
    statuses = {}
    for path, methods in service.http.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            url = path
            for parameter in operation.get("parameters", []):
                if parameter["in"] == "path":
                    (example,) = parameter["examples"].values()
                    url = url.replace(f"{{{parameter['name']}}}", example["value"])
            content = operation.get("requestBody", {}).get("content", {})
            examples = content["application/json"]["examples"] if content else {"": {"value": None}}
            for name, example in examples.items():
                reply = service.http.request(
                    method,
                    url,
                    json=example["value"],
                    params={"wait": True},
                    headers=bearer(LINK_TOKEN) if operation["tags"] == ["gas"] else None,
                )
                statuses[method, path, name] = reply.status_code
    return statuses


@pytest.mark.slow
def test_the_examples_work_as_they_stand(tmp_path):
    with power_service(tmp_path, case="e22-n10") as power:
        power.solver_pid()
        statuses = try_examples(power)
        with gas_service(tmp_path, case="e22-n10", eps_url=power.url) as gas:
            statuses |= {("gas", *key): status for key, status in try_examples(gas).items()}
            assert {window["state"] for window in gas.listed()} == {"delivered"}
        assert {key: status for key, status in statuses.items() if status >= 300} == {}
        assert len(statuses) > 20


@pytest.mark.parametrize("side", ["gas", "power"])
def test_the_docs_page_loads_only_what_the_service_serves(pair, side):
    service = getattr(pair, side)
    page = service.http.get("/docs").text
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page)
    assert len(links) == 4 and "//" not in "".join(links)
    assert [service.http.get(link).status_code for link in links] == [200] * 4


def fuzz(service, token, folder, *selection):
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {token}", "--checks", CHECKS, *selection]
    command += ["--phases", "examples,fuzzing", "--max-examples", "15", "--seed", "1"]
    command += ["--suppress-health-check", "all", "--request-timeout", "180", "--no-color"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not [line for line in service.events() if "traceback" in line]


@pytest.mark.slow
def test_schemathesis_finds_no_fault_in_the_gas_service(tmp_path):
    with gas_service(tmp_path, wait_s=0) as gas:
        gas.solver_pid()
        fuzz(gas, NGS_TOKEN, tmp_path)
        assert gas.listed()


@pytest.mark.slow
def test_schemathesis_finds_no_fault_in_the_power_service(tmp_path):
    with power_service(tmp_path, case="e22-n10", wait_s=0) as power:
        power.solver_pid()
        fuzz(power, LINK_TOKEN, tmp_path, "--include-tag", "gas")
        fuzz(power, EPS_TOKEN, tmp_path, "--exclude-tag", "gas")
        assert power.listed()
