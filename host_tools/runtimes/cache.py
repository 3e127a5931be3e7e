"""The user's cache, whose folders appear whole or not at all."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

from host_tools.errors import Failure


def cache_root() -> Path:
    """The folder named by SCARA_CACHE, or else the platform's usual place."""
    return Path(os.environ.get("SCARA_CACHE") or platformdirs.user_cache_dir("scara")).absolute()


def content_key(*inputs: object) -> str:
    """A name that changes with any of `inputs`. A path stands for the contents of its file."""
    contents = [each.read_bytes() if isinstance(each, Path) else each for each in inputs]
    return hashlib.sha256(repr(contents).encode()).hexdigest()[:20]


def cached_folder(kind: str, key: str, fill: Callable[[Path], None]) -> Path:
    """The folder `kind/key`, which `fill` writes the first time. Processes may race for it."""
    folder = cache_root() / kind / key
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            draft = Path(scratch) / "draft"
            draft.mkdir()
            fill(draft)
            draft.rename(folder)
    except OSError as error:
        if not folder.is_dir():  # otherwise another process finished first
            raise Failure(
                f"cannot write {folder}: {error.strerror}. Set SCARA_CACHE to a writable folder."
            ) from error
    return folder
