"""Finding a case by its path or its built-in name."""

import os
from pathlib import Path

from service_kit.documents import suggestion
from service_kit.errors import InputError


def builtin_names(builtin_folder: Path) -> list[str]:
    names = [entry.name for entry in builtin_folder.glob("*/") if any(entry.glob("*.json"))]
    return sorted(names, key=lambda name: (len(name), name))


def find_case(case: str | Path, builtin_folder: Path, file_name: str) -> Path:
    """The file meant by a path, a folder that holds `file_name`, or a built-in name."""
    if os.path.isfile(inside := Path(case, file_name)):
        return inside
    if os.path.exists(case) and not os.path.isdir(case):
        return Path(case)
    names = builtin_names(builtin_folder)
    if str(case) in names:
        return builtin_folder / case / file_name
    raise InputError(
        f"{case}: is not a file, a folder with {file_name} or a built-in case"
        f" ({', '.join(names)}).{suggestion(str(case), names)}"
    )
