"""One command at a time in a folder. No lock outlasts a killed command for long."""

import json
import os
import socket
import tempfile
import threading
import uuid
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from agentepi.errors import InputError

_RENEW_EVERY = 5  # seconds
_STALE_AFTER = 60  # seconds
_BUSY = "another command is at work in this folder. Wait for it to end"


def lock_in(work: Path) -> "SystemLock | Lease":
    """Take the lock of a folder, or raise an InputError if another command has it."""
    return SystemLock(work) if _system_can_lock(work) else Lease(work)


def _system_can_lock(folder: Path) -> bool:
    """Tell whether the disk has locks. Some network file systems have none."""
    if os.name == "nt":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


class SystemLock:
    """A lock that the operating system keeps, and that ends with its process."""

    def __init__(self, work: Path) -> None:
        self._lock = FileLock(work / "lock", timeout=0)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(_BUSY, work.parent) from None

    def confirm(self) -> None:
        """Do nothing, since this kind of lock cannot be lost."""

    def is_held(self) -> bool:
        """Tell whether this command still has the lock, as it always does."""
        return True

    def release(self) -> None:
        """Free the folder."""
        self._lock.release()


class Lease:
    """A file that names its holder, who keeps touching it. It lapses when the holder is dead or has long been still."""

    def __init__(self, work: Path) -> None:
        self._path = work / "lease"
        self._released = threading.Event()
        self._mark = json.dumps([socket.gethostname(), os.getpid(), uuid.uuid4().hex]).encode()
        with suppress(FileNotFoundError):
            if self._has_lapsed():
                self._path.unlink()
        try:
            with open(self._path, "xb") as file:
                file.write(self._mark)
        except FileExistsError:
            cause = f"{_BUSY}. If it was killed, the folder is free within {_STALE_AFTER} seconds"
            raise InputError(cause, work.parent) from None
        threading.Thread(target=self._renew, daemon=True).start()

    def _has_lapsed(self) -> bool:
        with tempfile.TemporaryFile(dir=self._path.parent) as clock:  # machines differ in time, so ask the disk
            if os.fstat(clock.fileno()).st_mtime - self._path.stat().st_mtime > _STALE_AFTER:
                return True
        try:
            host, process, _ = json.loads(self._path.read_bytes())
            if host == socket.gethostname():
                os.kill(process, 0)  # sends no signal, but fails if there is no such process
        except ProcessLookupError:
            return True
        except (ValueError, TypeError, OverflowError, PermissionError):  # half written, or another user's process
            pass
        return False

    def _renew(self) -> None:
        while not self._released.wait(_RENEW_EVERY):
            with suppress(OSError):
                if self.is_held():
                    os.utime(self._path)

    def is_held(self) -> bool:
        """Tell whether the file still names this command."""
        try:
            return self._path.read_bytes() == self._mark
        except FileNotFoundError:
            return False

    def confirm(self) -> None:
        """Raise if the lease is lost, as it may be after a suspension. Call this before each write."""
        if not self.is_held():
            raise InputError("another command took over this folder while this one was paused", self._path.parents[1])

    def release(self) -> None:
        """Free the folder."""
        self._released.set()
        if self.is_held():
            self._path.unlink()
