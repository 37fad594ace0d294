"""The container files, checked without a container engine."""

import json
import os
import re
import shlex
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from tests.places import ROOT
from tests.services.running import bearer, eventually

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
OTHER = {"ngs": "eps", "eps": "ngs"}


def link_libraries(folder):
    """All that is installed, but for the project itself."""
    folder.mkdir()
    for home in {Path(sysconfig.get_path(name)).resolve() for name in ("purelib", "platlib")}:
        for entry in home.iterdir():
            if not (ROOT / entry.name).is_dir() and not entry.name.startswith("iegs_dispatch"):
                (folder / entry.name).symlink_to(entry)
    return folder


class Image:
    """A Dockerfile's files, environment and commands, as plain processes in a folder."""

    def __init__(self, side, folder):
        """The files come from a checkout that was made with umask 077."""
        text = (ROOT / COMPOSE["services"][side]["build"]["dockerfile"]).read_text()
        lines = [line for line in text.replace("\\\n", "").splitlines() if line[:1].isalpha()]
        self.steps = [tuple(line.split(maxsplit=1)) for line in lines]
        self.side, self.app = side, folder / side
        self.env = dict(pair.split("=") for line in self.all("ENV") for pair in line.split())
        self.app.mkdir()
        self.libraries = link_libraries(folder / f"{side}-libraries")
        for line in self.all("COPY"):
            *sources, target = line.split()
            for source in sources:
                if (ROOT / source).is_dir():
                    junk = shutil.ignore_patterns("__pycache__")
                    shutil.copytree(ROOT / source, self.app / target, ignore=junk)
                else:
                    shutil.copy(ROOT / source, self.app / target)
        subprocess.run(["chmod", "-R", "go-rwx", *self.app.iterdir()], check=True)
        for line in self.all("RUN"):
            if line.startswith("chmod"):
                subprocess.run(shlex.split(line), cwd=self.app, check=True)
        self.user = []

    def lock(self, *folders):
        """As under `--read-only --user`: nothing of the image can be written, and there is no home.

        Root can write anything, so it becomes a stranger, who keeps the right to read this Python.
        """
        subprocess.run(["chmod", "-R", "a-w", self.app, *folders], check=True)
        self.env["HOME"] = str(self.app)
        if os.geteuid() == 0:
            ids = ["--reuid=4242", "--regid=4242", "--clear-groups"]
            rights = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
            self.user = ["setpriv", *ids, *rights]

    def all(self, instruction):
        return [rest for word, rest in self.steps if word == instruction]

    def popen(self, command, **options):
        """Without `site`, only the image's files and the libraries can be imported."""
        assert command[0] == "python"
        env = self.env | {"PYTHONPATH": str(self.libraries), "PATH": os.environ["PATH"]}
        return subprocess.Popen(
            [*self.user, sys.executable, "-S", *command[1:]],
            cwd=self.app,
            env=env,
            text=True,
            **options,
        )

    def succeeds(self, command):
        return self.popen(command, stderr=subprocess.DEVNULL).wait() == 0


@pytest.fixture
def tmp_path():
    """Unlike pytest's own, it is within another user's reach."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def shared_folder(path):
    path.mkdir()
    path.chmod(0o1777)
    return str(path)


def runs(*command):
    return shutil.which(command[0]) and not subprocess.run(command, capture_output=True).returncode


def test_the_compose_file_meets_its_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*command, ROOT / "docker-compose.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_compose_itself_reads_the_file_and_asks_for_the_tokens(tmp_path):
    command = next(
        (c for c in (["docker-compose"], ["docker", "compose"]) if runs(*c, "version")), None
    )
    if not command:
        pytest.skip("Compose is not installed; see .ci/tools")
    (dotenv := tmp_path / ".env").touch()
    command += ["--file", ROOT / "docker-compose.yml", "--env-file", dotenv, "config"]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode != 0 and "run make .env" in refused.stderr

    dotenv.unlink()
    subprocess.run([sys.executable, ROOT / "scripts" / "make_env.py"], cwd=tmp_path, check=True)
    ngs, eps = map(yaml.safe_load(subprocess.check_output(command))["services"].get, OTHER)
    assert ngs["environment"]["NGS_EPS_TOKEN"] == eps["environment"]["EPS_GAS_TOKEN"]
    for service in (ngs, eps):
        assert service["read_only"] and service["tmpfs"] == ["/tmp"]
        assert [port["host_ip"] for port in service["ports"]] == ["127.0.0.1"]


@pytest.mark.parametrize("side", OTHER)
def test_an_image_holds_its_own_side_and_runs_as_nobody_special(side, tmp_path):
    image, service = Image(side, tmp_path), COMPOSE["services"][side]
    names = {path.name for path in image.app.iterdir()}
    packages = {"shared_schemas", "service_kit", f"{side}_service"}
    assert names == packages | {"pyproject.toml", "requirements.lock"}
    assert not list(image.app.rglob("power.json" if side == "ngs" else "gas.json"))
    ignore = (ROOT / f"{side}_service" / "Dockerfile.dockerignore").read_text().splitlines()
    assert "*" in ignore and {line[1:] for line in ignore if line.startswith("!")} == names

    assert int(image.all("USER")[-1]) != 0
    for path in image.app.rglob("*"):  # any user can read the code, and keep a store
        needed = stat.S_IROTH | stat.S_IXOTH * path.is_dir()
        assert path.stat().st_mode & needed == needed, path
    assert any("-m 1777 /data" in line for line in image.all("RUN"))
    assert service["volumes"] == [f"{side}-data:{image.env[f'{side.upper()}_DATA']}"]
    assert service["healthcheck"]["test"][1:] == json.loads(
        image.all("HEALTHCHECK")[0].split("CMD")[1]
    )
    assert f"{OTHER[side].upper()}_OPERATOR_TOKEN" not in json.dumps(service)

    listing, install = image.all("RUN")[:2]
    lister = image.popen(shlex.split(listing)[:3], stdout=subprocess.PIPE)
    needed = {re.split(r"[\[<>=]", line)[0] for line in lister.communicate()[0].splitlines()}
    locked = re.findall(r"^([\w-]+)==", (image.app / "requirements.lock").read_text(), re.M)
    assert {"fastapi", "psycopg"} <= needed <= set(locked)
    assert install.endswith("-c requirements.lock")


@pytest.mark.slow
def test_a_window_runs_through_both_images_files_read_only_as_another_user(tmp_path):
    for _ in range(2):
        subprocess.run([sys.executable, ROOT / "scripts" / "make_env.py"], cwd=tmp_path, check=True)
    assert stat.S_IMODE((tmp_path / ".env").stat().st_mode) == 0o600
    dotenv = dict(line.split("=") for line in (tmp_path / ".env").read_text().split())
    assert len(set(dotenv.values())) == 3

    def fill(match):
        return dotenv.get(match[1], match[3]) if match[2] == "-" else dotenv[match[1]]

    urls = {}
    with ExitStack() as stack:
        for side in ("eps", "ngs"):
            image, service, prefix = Image(side, tmp_path), COMPOSE["services"][side], side.upper()
            for name, value in service["environment"].items():
                image.env[name] = re.sub(r"\$\{(\w+):([-?])(.*)\}", fill, value)
            # What the engine would provide: a volume, a network of its own, and a port.
            data, temporary, cache = (
                shared_folder(tmp_path / f"{side}-{n}") for n in ("data", "tmp", "cache")
            )
            image.env |= {f"{prefix}_DATA": data, "TMPDIR": temporary, "NUMBA_CACHE_DIR": cache}
            image.env |= {f"{prefix}_HOST": "127.0.0.1", f"{prefix}_PORT": "0"}
            if side == "ngs":
                assert image.env["NGS_EPS_URL"] == "http://eps:8002"
                image.env["NGS_EPS_URL"] = urls["eps"]
                assert image.succeeds(shlex.split(image.all("RUN")[-1]))
            image.lock(cache)
            assert not image.succeeds(["python", "-c", f"import {OTHER[side]}_service"])

            command = json.loads(image.all("ENTRYPOINT")[0]) + json.loads(image.all("CMD")[0])
            process = stack.enter_context(image.popen(command, stderr=subprocess.PIPE))
            stack.callback(process.terminate)
            urls[side] = next(json.loads(line)["url"] for line in process.stderr if '"url"' in line)
            image.env[f"{prefix}_PORT"] = urls[side].rpartition(":")[2]
            eventually(lambda i=image, s=service: i.succeeds(s["healthcheck"]["test"][1:]))

        client = stack.enter_context(httpx.Client(trust_env=False, timeout=180))
        client.headers.update(bearer(dotenv["NGS_OPERATOR_TOKEN"]))
        start = client.post(f"{urls['ngs']}/v1/windows?wait=true").json()["window_start"]
        client.headers.update(bearer(dotenv["EPS_OPERATOR_TOKEN"]))
        window = client.get(f"{urls['eps']}/v1/windows/{start}?wait=true").json()
        assert window["dispatch"]["status"] == "optimal"

    built, used = (
        {f.name: f.read_bytes() for f in (tmp_path / name).rglob("*.nb[ic]")}
        for name in ("ngs-cache", "ngs-tmp")
    )
    assert built and used == built  # the image's kernels were copied, and none was compiled again


def test_kernels_need_no_place_for_a_cache_and_refuse_a_shared_one(tmp_path):
    image, temporary = Image("ngs", tmp_path), Path(shared_folder(tmp_path / "tmp"))
    image.env |= {"TMPDIR": str(temporary), "NUMBA_CACHE_DIR": ""}
    image.lock()
    script = """
import pathlib, sys
from ngs_service.physics import cache
cache._SHARED_MEMORY = pathlib.Path("absent")
import ngs_service.physics.kernels
print(cache.can_cache())"""

    def can_cache():
        return image.popen(["python", "-c", script], stdout=subprocess.PIPE).communicate()[0]

    assert can_cache() == "True\n"
    (folder,) = temporary.iterdir()
    folder.chmod(0o777)
    assert can_cache() == "False\n"
