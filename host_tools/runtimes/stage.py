"""Copies of `lib`, `firmware` and `boards`, prepared for one kind of interpreter."""

import contextlib
import hashlib
import os
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from host_tools.runtimes import constants, viper
from host_tools.runtimes.cache import cached_folder

ROOT = Path(__file__).resolve().parents[2]  # the checkout, or site-packages
PACKAGES = ("lib", "firmware", "boards")
_KEEP_UNUSED_S = 7 * 24 * 3600

# As written (CPython), for Viper on 32 or 64 bits, or with no machine code at all.
Dialect = Literal["as-written", "viper32", "viper64", "bytecode"]


def portable_sources() -> dict[str, Path]:
    """Every source file of the firmware, by its path from the import root."""
    paths = (path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py")))
    return {path.relative_to(ROOT).as_posix(): path for path in paths}


def adapt(source: str, dialect: Dialect) -> str:
    """One module's text as an interpreter of that dialect needs it."""
    if dialect in ("as-written", "viper32") or "@micropython." not in source:
        return source
    try:
        rewrite = viper.sign_extend_loads if dialect == "viper64" else viper.drop_emitters
        return rewrite(source)
    except SyntaxError:
        return source  # whoever imports it is told, with the file's name


def stage(dialect: Dialect, extra: Mapping[str, str] | None = None) -> Path:
    """A folder to import the firmware from, cached by its content. Do not write to it.

    `extra` adds further modules, as text by relative path.
    """
    sources = {name: path.read_text("utf-8") for name, path in portable_sources().items()}
    sources.update(extra or {})
    rewriters = [Path(str(module.__file__)).read_bytes() for module in (viper, constants)]
    key = hashlib.sha256(repr((sorted(sources.items()), rewriters)).encode()).hexdigest()[:16]

    def fill(folder: Path) -> None:
        texts = sources if dialect == "as-written" else constants.define_imported(sources)
        for name, source in texts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(adapt(source, dialect), "utf-8")

    folder = cached_folder("staged", f"{dialect}-{key}", fill)
    with contextlib.suppress(OSError):  # tidying is optional, and others may be at it too
        os.utime(folder)
        for other in folder.parent.iterdir():
            if time.time() - other.stat().st_mtime > _KEEP_UNUSED_S:
                shutil.rmtree(other)
    return folder
