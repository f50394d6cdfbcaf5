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
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise ValueError(f"--state must name a file in a folder that exists, got {path}")
    with open(f"{path}.lock", "wb", opener=_private) as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise ValueError(
                f"another run is using {path}: wait, or give another --state"
            ) from None
        yield


class State:
    """A state file's contents. `memory` is for the reader, and is empty in files of release 0.3."""

    def __init__(self, path: str, body: bytes) -> None:
        self.path, self._body, saved = path, body, pickle.loads(body)
        self.settings: dict[str, Any] = saved["settings"]
        self.memory: dict[str, Any] = saved.get("memory", {})
        self._monitor = saved["monitor"]

    def monitor(self) -> Any:
        """A fresh copy of the saved monitor."""
        monitor, self._monitor = self._monitor, None
        return pickle.loads(self._body)["monitor"] if monitor is None else monitor

    def check(self, settings: dict[str, Any]) -> None:
        """Refuse settings that would change the meaning of what has been learnt."""
        for name, now in settings.items():
            if (before := self.settings.get(name)) != now:
                flag = "" if name == "job" else f"--{name} as before, or "
                raise ValueError(
                    f"{self.path} was made with {name} {before!r}, not {now!r}: give {flag}"
                    "another --state"
                )


def load(path: str) -> State | None:
    if not os.path.exists(path):
        return None
    with open(path, "rb") as file:
        words = file.readline(200).split()
        if len(words) != 3 or words[0] != _MAGIC or not words[1].isdigit():
            raise ValueError(f"{path} is damaged, or is no state file: give another --state")
        body = file.read()
    if int(words[1]) > FORMAT:
        raise ValueError(f"{path} is in format {int(words[1])}: upgrade river_laser")
    if hashlib.sha256(body).hexdigest().encode() != words[2]:
        raise ValueError(f"{path} is damaged: remove it to start afresh, or give another --state")
    return State(path, body)


def save(path: str, settings: dict[str, Any], monitor: Any, memory: dict[str, Any]) -> None:
    body = pickle.dumps({"settings": settings, "monitor": monitor, "memory": memory}, protocol=5)
    draft = f"{path}.new"
    with contextlib.suppress(FileNotFoundError):
        os.remove(draft)
    try:
        with open(draft, "xb", opener=_private) as file:
            file.write(b"%s %d %s\n" % (_MAGIC, FORMAT, hashlib.sha256(body).hexdigest().encode()))
            file.write(body)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        with contextlib.suppress(OSError):
            os.remove(draft)
        raise ValueError(f"cannot save --state {path}: {error.strerror}") from None
    _sync_folder(os.path.dirname(path) or ".")


def _sync_folder(folder: str) -> None:
    """Make the rename survive a power cut. Windows and some mounts do not support this."""
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
