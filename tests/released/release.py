"""What commit 18ea2eb released. Later releases may add to it, and take nothing away."""

import gzip
import json
from pathlib import Path

FOLDER = Path(__file__).parent / "18ea2eb"


def released_bytes(name):
    raw = (FOLDER / name).read_bytes()
    return gzip.decompress(raw) if name.endswith(".gz") else raw


def released(name):
    return json.loads(released_bytes(name))


def lost(old, new, path=""):
    """Where `new` differs from `old`, other than by a field that it adds."""
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{path}.{key}" for key in old.keys() - new.keys()]
        return gone + [x for k in old if k in new for x in lost(old[k], new[k], f"{path}.{k}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [x for i in range(len(old)) for x in lost(old[i], new[i], f"{path}[{i}]")]
    return [] if old == new else [path]
