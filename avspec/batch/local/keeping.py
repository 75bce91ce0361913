"""What a scan keeps on disk: its bulk while it is in use, and its finished members until it is complete."""

import hashlib
import os
import secrets
import tempfile
import threading
import time
import weakref
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import platformdirs

import avspec.base
from avspec.base.errors import SpecError

# Long enough to resume after a holiday. Then the next scan removes what was abandoned.
KEPT_DAYS = 30
_SECONDS_A_DAY = 86_400
_SUFFIX = ".member"


class Place(NamedTuple):
    start: int
    size: int


class Spool:
    """Bytes that would fill the memory, in a file without a name, which no crash can leave behind."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._lock = folder or tempfile.gettempdir(), threading.Lock()
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 - it lives as long as the spool
        weakref.finalize(self, self._file.close)

    def add(self, content: bytes) -> Place:
        try:
            with self._lock:
                start = self._file.seek(0, os.SEEK_END)
                self._file.write(content)
                self._file.flush()
        except OSError as error:
            raise SpecError(
                "", f"cannot keep the scan in {self._folder}: {error.strerror}; make room, and run it again"
            ) from None
        return Place(start, len(content))

    def read(self, place: Place) -> bytes:
        with self._lock:
            self._file.seek(place.start)
            return self._file.read(place.size)


class Finished:
    """One file for each finished member, named by all that its result depends on, so that none is stale.

    Scans that run at once may share it, since each copies what it takes into its own spool.
    """

    def __init__(self) -> None:
        self.folder = _own_folder()
        oldest = time.time() - KEPT_DAYS * _SECONDS_A_DAY
        for path in self.folder.glob(f"*{_SUFFIX}") if self.folder else ():
            with suppress(OSError):
                if path.stat().st_mtime < oldest:
                    path.unlink()

    def get(self, key: str) -> bytes | None:
        """A file that a power cut has damaged counts as absent."""
        with suppress(OSError):
            if self.folder:
                checksum, _, content = self._path(key).read_bytes().partition(b"\n")
                return content if checksum == _checksum(content) else None
        return None

    def put(self, key: str, content: bytes) -> bool:
        """Returns whether it was kept. The scan can do without, and only could not resume."""
        if not self.folder:
            return False
        scratch = self.folder / f"{secrets.token_hex(8)}{_SUFFIX}"
        try:
            scratch.write_bytes(_checksum(content) + b"\n" + content)
            scratch.replace(self._path(key))
        except OSError:
            return False
        finally:
            with suppress(OSError):
                scratch.unlink()
        return True

    def discard(self, keys: Iterable[str]) -> None:
        for key in keys if self.folder else ():
            with suppress(OSError):
                self._path(key).unlink()

    def _path(self, key: str) -> Path:
        assert self.folder
        return self.folder / f"{hashlib.sha256(_sources() + key.encode()).hexdigest()}{_SUFFIX}"


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


@cache
def _sources() -> bytes:
    """A hash of the library, since its numbers can change while its version stays."""
    paths = sorted(Path(avspec.base.__file__).parents[1].rglob("*.py"))
    return _checksum(b"".join(path.read_bytes() for path in paths))


def _own_folder() -> Path | None:
    user = os.getuid() if hasattr(os, "getuid") else 0
    for place in (
        platformdirs.user_state_path("avspec") / "unfinished-scans",
        Path(tempfile.gettempdir()) / f"avspec-unfinished-scans-{user}",
    ):
        with suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            # A folder that somebody else planted could hold any results.
            if place.stat().st_uid == user and os.access(place, os.W_OK):
                return place
    return None
