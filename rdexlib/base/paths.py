"""Where the library keeps its files, and how it writes them."""

import os
import uuid
from pathlib import Path

import platformdirs


def cache_dir() -> Path:
    """The folder of compiled code, finished runs and downloaded data: RDEX_CACHE, or the user's cache."""
    return Path(os.environ.get("RDEX_CACHE") or platformdirs.user_cache_dir("rdexlib")).expanduser()


def write_atomic(path: Path, content: bytes) -> None:
    """Write a file so that a reader sees the old content or the new, whatever stops the writer."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
