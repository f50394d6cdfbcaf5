"""The state file: a line with its format and checksum, and then a pickle."""

from __future__ import annotations

import contextlib
import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from typing import Any

from river_laser._state.formats import FORMAT

_MAGIC = b"river-laser-state"


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


@contextlib.contextmanager
def locked(path: str) -> Iterator[None]:
    """The system frees the lock when the process ends, however it ends."""
    with open(f"{path}.lock", "wb", opener=_private) as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise ValueError(f"another run is using {path}") from None
        yield


def settings_of(path: str) -> dict[str, Any]:
    """Those that a state was saved under. There are none if there is no file."""
    return dict(_read(path)["settings"]) if os.path.exists(path) else {}


def _read(path: str) -> Any:
    with open(path, "rb") as file:
        words, body = file.readline(200).split(), file.read()
    if len(words) != 3 or words[0] != _MAGIC or not words[1].isdigit():
        raise ValueError(f"{path} is damaged, or is no state file")
    if int(words[1]) > FORMAT:
        raise ValueError(f"{path} is in format {int(words[1])}: upgrade river_laser")
    if hashlib.sha256(body).hexdigest().encode() != words[2]:
        raise ValueError(f"{path} is damaged: remove it to start afresh")
    return pickle.loads(body)


def load(path: str, settings: dict[str, Any]) -> Any:
    """The monitor that was saved under these settings, or `None` if there is no file."""
    if not os.path.exists(path):
        return None
    saved = _read(path)
    for name, before in saved["settings"].items():
        if before != settings[name]:
            raise ValueError(f"{path} was made with {name} {before!r}, not {settings[name]!r}")
    return saved["monitor"]


def save(path: str, settings: dict[str, Any], monitor: Any) -> None:
    body = pickle.dumps({"settings": settings, "monitor": monitor}, protocol=5)
    draft = f"{path}.new"
    with contextlib.suppress(FileNotFoundError):
        os.remove(draft)
    with open(draft, "xb", opener=_private) as file:
        file.write(b"%s %d %s\n" % (_MAGIC, FORMAT, hashlib.sha256(body).hexdigest().encode()))
        file.write(body)
        file.flush()
        os.fsync(file.fileno())
    os.replace(draft, path)
