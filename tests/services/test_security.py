"""Tokens, TLS and the settings that a service refuses to start with."""

import shutil
import socket
import ssl
import stat
import subprocess
import sys

import httpx
import pytest

from eps_service.web.service import PowerService
from eps_service.web.settings import PowerSettings
from ngs_service.web.service import GasService
from ngs_service.web.settings import GasSettings
from service_kit.errors import InputError
from service_kit.web.probe import is_healthy
from service_kit.web.server import warn_if_exposed
from service_kit.web.tls import server_context
from tests.places import ROOT
from tests.services.cases import fresh_start, message, power_case
from tests.services.running import EPS_TOKEN, bearer, eventually, gas_service, power_service


@pytest.mark.slow
def test_a_bare_service_makes_its_tokens_which_rotate_without_a_restart(tmp_path):
    with power_service(tmp_path, case=None, operator_token=None, gas_token=None) as power:
        files = [tmp_path / "eps-data" / name for name in ("operator-token", "gas-token")]
        operator, old = (file.read_text().strip() for file in files)
        assert operator != old and len(old) >= 32
        for path in (tmp_path / "eps-data", *(tmp_path / "eps-data").iterdir()):
            assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path

        def status(token):
            return power.post_bounds(message(fresh_start()), token).status_code

        power.http.headers.update(bearer(operator))
        assert (power.http.get("/v1/case").status_code, status(old)) == (404, 503)
        power.http.put("/v1/case", json=power_case()).raise_for_status()

        new = "a-new-token-saved-by-notepad"
        files[1].write_text(f"{new}\r\n{old}\r\n", encoding="utf-16")
        assert (status(old), status(new)) == (202, 202)
        files[1].write_text("")  # halfway through a rewrite: closed, but not for good
        assert status(new) == 503 and power.http.get("/v1/case").status_code == 200
        files[1].write_text(new)
        assert (status(old), status(new)) == (401, 202)

        power.restart()
        assert status(new) == 202 and power.http.get("/v1/case").status_code == 200
        assert not any(token in power.log_path.read_text() for token in (operator, old, new))


def issue(folder):
    if not shutil.which("openssl"):
        pytest.skip("openssl is absent")
    subprocess.run([ROOT / "scripts" / "trial_certs.sh", folder], check=True, capture_output=True)
    return folder


def caller(ca, holder=None):
    context = ssl.create_default_context(cafile=ca / "ca.pem")
    if holder:
        context.load_cert_chain(holder / "operator.pem", holder / "operator.key")
    return httpx.Client(verify=context, headers=bearer(EPS_TOKEN), trust_env=False, timeout=180)


@pytest.mark.slow
def test_mutual_tls_admits_only_those_whom_the_authority_vouches_for(tmp_path, monkeypatch):
    ours, theirs = issue(tmp_path / "our certs"), issue(tmp_path / "theirs")
    (token_file := tmp_path / "token").write_text("an-out-of-date-token\n")
    power = power_service(
        tmp_path,
        tls_cert=ours / "eps.pem",
        tls_key=ours / "eps.key",
        tls_client_ca=ours / "ca.pem",
        gas_token="a-rotated-token-for-gas",
    )
    with power, caller(ours, ours) as operator:
        for stranger in (caller(ours), caller(ours, theirs), httpx.Client(trust_env=False)):
            with stranger, pytest.raises(httpx.TransportError):
                stranger.get(f"{power.url}/healthz")

        gas = gas_service(
            tmp_path,
            tls_cert=ours / "ngs.pem",
            tls_key=ours / "ngs.key",
            eps_url=power.url,
            eps_token=None,
            eps_token_file=token_file,
            eps_ca=theirs / "ca.pem",
            eps_cert=ours / "ngs.pem",
            eps_key=ours / "ngs.key",
        )
        context = ssl.create_default_context(cafile=ours / "ca.pem")
        gas.http = httpx.Client(
            verify=context, headers=gas.http.headers, trust_env=False, timeout=180
        )
        with gas:
            gas.trigger(start := fresh_start(), wait=False)
            error = eventually(lambda: (gas.window(start)["delivery"] or {}).get("last_error"))
            assert "CERTIFICATE_VERIFY_FAILED" in error

            token_file.write_text("a-rotated-token-for-gas\nan-out-of-date-token\n")
            gas.restart(eps_ca=ours / "ca.pem")
            sent = gas.reaches(start, "delivered")["message"]
            window = operator.get(f"{power.url}/v1/windows/{start}?wait=true").json()
            assert (window["state"], window["bounds"]) == ("dispatched", sent)

            for service in (gas, power):
                for name, value in service.settings.items():
                    monkeypatch.setenv(f"{service.side}_{name}".upper(), str(value))
                assert eventually(lambda service=service: is_healthy(service.side.upper()))


@pytest.mark.parametrize(
    ("address", "tls", "warns"),
    [("0.0.0.0", False, True), ("0.0.0.0", True, False), ("127.0.0.1", False, False)],
)
def test_listening_beyond_loopback_without_tls_warns(caplog, address, tls, warns):
    warn_if_exposed(address, tls=tls)
    assert ("without TLS" in caplog.text) == warns


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("NGS_PORT", "hush", "NGS_PORT: should be a valid integer"),
        ("NGS_EVERY", "15", "NGS_EVERY: should be a period"),
        ("NGS_METHOD", "hush", "NGS_METHOD: should be 'certified' or 'paper'"),
        ("NGS_CASE", "e22-n11", 'Did you mean "e22-n10"'),
        ("NGS_EPS_URL", "http://me:hush@127.0.0.1", "NGS_EPS_URL: should hold no user"),
        ("NGS_EPS_URL", "hush", "NGS_EPS_URL: should be a valid URL"),
        ("NGS_OPERATOR_TOKEN", "hush-\u00e9", "NGS_OPERATOR_TOKEN: a token may hold printable"),
        ("NGS_OPERATOR_TOKEN_FILE", "hush", "NGS_OPERATOR_TOKEN_FILE: path does not point to a"),
        ("NGS_DATABASE_URL", "mysql://me:hush@127.0.0.1/db", "names neither a PostgreSQL"),
        ("NGS_DATABASE_URL", "postgresql://me:a@hush@127.0.0.1/db", "must be written %40"),
        ("NGS_DATABASE_URL", "hush", "NGS_DATABASE_URL: is not a URL"),
        ("NGS_DATABASE_URL", f"sqlite:///{__file__}/x", "NGS_DATABASE_URL: cannot be opened"),
        ("NGS_DATA", __file__, "cannot be the data folder"),
        ("NGS_TLS_CERT", __file__, "NGS_TLS_CERT and NGS_TLS_KEY: TLS needs both"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_setting_is_named_and_a_secret_is_not(monkeypatch, tmp_path, name, value, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError) as raised:
        server_context(settings := GasSettings.load())
        GasService(settings)
    assert words in str(raised.value) and "hush" not in str(raised.value)


def test_the_gas_token_cannot_be_the_operators_too(tmp_path):
    settings = PowerSettings.load(data=tmp_path, operator_token=EPS_TOKEN, gas_token=EPS_TOKEN)
    with pytest.raises(InputError, match="is also the operator's token"):
        PowerService(settings)


def test_a_port_in_use_exits_with_2_and_no_traceback(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [sys.executable, "-m", "eps_service", "serve", "--port", port, "--data", tmp_path]
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr == f"Cannot listen on 127.0.0.1, port {port}: Address already in use\n"
