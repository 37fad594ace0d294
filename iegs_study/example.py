"""Writing both sides of a built-in case to a folder."""

import os
from pathlib import Path

from eps_service.case.load import BUILTIN_FOLDER as POWER_FOLDER
from ngs_service.case.load import BUILTIN_FOLDER as GAS_FOLDER
from service_kit.cases import builtin_names
from service_kit.documents import suggestion
from service_kit.errors import InputError
from service_kit.files import read_text, write_text


def write_example(name: str, folder: Path) -> list[Path]:
    """Write all the files, or none if one of them would replace a file that differs."""
    names = builtin_names(GAS_FOLDER)
    if name not in names:
        known = f"({', '.join(names)}).{suggestion(name, names)}"
        raise InputError(f"{name}: is not a built-in case {known}")
    sources = [*(GAS_FOLDER / name).iterdir(), *sorted((POWER_FOLDER / name).iterdir())]
    texts = {folder / source.name: read_text(source) for source in sources}
    for path, text in texts.items():
        if os.path.exists(path) and read_text(path) != text:
            raise InputError(f"{path}: exists and differs. Remove it, or choose another folder")
    for path, text in texts.items():
        write_text(path, text)
    return list(texts)
