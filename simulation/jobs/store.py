"""The result cache: records in diskcache, shared by processes and kept across restarts.

The cache is never trusted and never essential. Anything damaged reads as missing, a corrupt
database is rebuilt, and a failed write returns False.
"""

import logging
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import diskcache
from filelock import FileLock

from ucna_lab.simulation.jobs.records import Record, decode, encode

LAYOUT = "v1"
"""Names the folder within the cache, so that other layouts of it are never read."""

_RECHECK_SECONDS = 2.0
_UNCOUNTED_BYTES = 7 * 2**20
"""Room for what diskcache leaves out of its size: the database's log, and writes under way."""

logger = logging.getLogger(__name__)


class _BytesOnlyDisk(diskcache.Disk):  # type: ignore[misc]
    """diskcache unpickles any row marked as pickled. This reads such rows as missing instead."""

    def get(self, key: Any, raw: bool) -> Any:
        return super().get(key, raw) if raw else None

    def fetch(self, mode: int, filename: str | None, value: Any, read: bool) -> Any:
        if mode not in (diskcache.core.MODE_RAW, diskcache.core.MODE_BINARY):
            return None
        return super().fetch(mode, filename, value, read)


class Store:
    def __init__(self, directory: Path, size_limit: int) -> None:
        self.root = directory
        self.home = directory / LAYOUT
        self.size_limit = size_limit
        self._folder = self.home / "results"
        self._opening = threading.Lock()
        self._cache: Any = None
        self._inode: int | None = None
        self._checked = (-_RECHECK_SECONDS, False)

    def get(self, key: str) -> Record | None:
        return decode(key, self._attempt(lambda cache: cache.get(key)))

    def put(self, key: str, record: Record, seconds: float | None = None) -> bool:
        """Store a record, for `seconds` or until newer ones need the room."""
        data = encode(key, record)
        if len(data) > self.size_limit // 2:
            return False

        def write(cache: Any) -> bool:
            cache.set(key, data, expire=seconds)
            if cache.volume() > cache.size_limit:
                cache.cull()
            return True

        return bool(self._attempt(write))

    def forget(self, key: str) -> None:
        self._attempt(lambda cache: cache.delete(key))

    def sweep(self) -> None:
        """Erase expired records."""
        self._attempt(lambda cache: cache.expire())

    def is_writable(self) -> bool:
        """Whether a trial write worked a moment ago."""
        when, worked = self._checked
        if time.monotonic() - when > _RECHECK_SECONDS:
            worked = self.put("trial", {"filler": "." * 65536})
            self._checked = (time.monotonic(), worked)
        return worked

    def make_home(self) -> None:
        self.root.mkdir(parents=True, exist_ok=True)
        self.home.mkdir(mode=0o700, exist_ok=True)

    def _attempt(self, action: Callable[[Any], Any]) -> Any:
        for _ in range(2):
            found = self._current_inode()
            try:
                return action(self._open())
            except (OSError, diskcache.Timeout) as error:
                logger.debug("The cache failed: %s", error)
                return None
            except (sqlite3.Error, ValueError, TypeError) as error:
                if not _is_corruption(error) or not self._rebuild(found):
                    logger.debug("The cache failed: %s", error)
                    return None
        return None

    def _current_inode(self) -> int | None:
        try:
            return (self._folder / str(diskcache.core.DBNAME)).stat().st_ino
        except OSError:
            return None

    def _open(self) -> Any:
        """The cache, opened again if another process has rebuilt it."""
        with self._opening:
            if self._cache is None or self._current_inode() != self._inode:
                self._cache = None
                self.make_home()
                self._cache = diskcache.Cache(
                    str(self._folder),
                    timeout=2,
                    disk=_BytesOnlyDisk,
                    size_limit=self.size_limit - _UNCOUNTED_BYTES,
                    sqlite_mmap_size=0,  # A mapped file that is truncated kills the process.
                    sqlite_cache_size=256,
                    sqlite_synchronous=0,  # Never wait for a busy disk: damage is detected.
                    sqlite_secure_delete=1,
                )
                self._inode = self._current_inode()
            return self._cache

    def _rebuild(self, damaged: int | None) -> bool:
        try:
            with self._opening, FileLock(self.home / "rebuild.lock", timeout=2):
                if self._current_inode() == damaged:
                    logger.warning("The cache was corrupt, and has been emptied.")
                    shutil.rmtree(self._folder)
                self._cache = None
        except OSError:
            return False
        return True


def _is_corruption(error: Exception) -> bool:
    """Whether emptying the cache could help, as it cannot when it is busy, full or read-only."""
    if isinstance(error, sqlite3.OperationalError):
        return error.sqlite_errorname in ("SQLITE_ERROR", "SQLITE_IOERR_SHORT_READ")
    return True
