"""A place for Numba's cache, even on a read-only install with no home folder."""

import functools
import hashlib
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

import numba

_SHARED_MEMORY = Path("/dev/shm")  # a container keeps it writable when all else is read-only


@functools.cache
def can_cache() -> bool:
    """Numba's own places come first, then a temporary folder. With none, each start compiles."""
    if _numba_has_a_place():
        return True
    parents = [_SHARED_MEMORY]
    with suppress(OSError):
        parents.insert(0, Path(tempfile.gettempdir()))
    for parent in parents:
        with suppress(OSError):
            if folder := _private_folder(parent):
                _use(folder)
                return _numba_has_a_place()
    return False


@functools.cache
def sources_digest() -> str:
    """Of this folder, which holds all that is compiled."""
    sources = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:16]


def _numba_has_a_place() -> bool:
    try:
        numba.njit(cache=True)(lambda: None)
    except RuntimeError:
        return False
    return True


def _private_folder(parent: Path) -> Path | None:
    """Numba runs what it finds there, so a folder that another user could write will not do."""
    if not hasattr(os, "geteuid"):
        return None
    folder = parent / f"iegs-kernels-{os.geteuid()}-{sources_digest()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    is_private = found.st_uid == os.geteuid() and not found.st_mode & 0o077
    return folder if is_private and stat.S_ISDIR(found.st_mode) else None


def _use(folder: Path) -> None:
    """Numba ignores a cache that it cannot write, such as an image's, so start from a copy."""
    if (compiled := os.environ.get("NUMBA_CACHE_DIR")) and not any(folder.iterdir()):
        for file in Path(compiled).glob("*/*.nb[ic]"):
            with suppress(OSError):
                (place := folder / file.parent.name).mkdir(exist_ok=True)
                draft = shutil.copyfile(file, place / f"{os.getpid()}.tmp")
                draft.replace(place / file.name)  # whole, as another process may be loading it
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    numba.config.reload_config()
