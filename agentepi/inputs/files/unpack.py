"""The bytes of a file, unpacked within the limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from agentepi import limits
from agentepi.errors import unknown
from agentepi.inputs.origin import Origin, listing, quote

# Real lists pack about tenfold. Past this size and ratio a file is refused without unpacking the rest.
TRUSTED_BYTES = 64 * 2**20
PACKING_RATIO = 200
_MOST_WRAPPINGS = 3
_STREAMS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (b"\x1f\x8b", gzip.open),
    "xz": (b"\xfd7zXZ\x00", lzma.open),
    "bzip2": (b"BZh[1-9]1AY&SY", bz2.open),
}
_CLUTTER = re.compile(r"/$|^__MACOSX/|(^|/)(\.DS_Store|Thumbs\.db|desktop\.ini)$")
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def is_zip(data: bytes) -> bool:
    """Tell whether some bytes are a zip, as an xlsx workbook also is."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_bytes(path: Path, origin: Origin) -> bytes:
    """Return what a file holds, out of its gzip or zip. A workbook stays packed."""
    data = _read(path, origin)
    packed_size = len(data)
    for _ in range(_MOST_WRAPPINGS + 1):
        try:
            inner = _unpack(data, packed_size, origin)
        except _DAMAGE as error:
            raise origin.error(f"the packed file is damaged or locked ({error}). Pack or fetch it again.") from None
        if inner is None:
            return data
        data = inner
    raise origin.error("the file is packed many times over. Unpack it first.")


def _read(path: Path, origin: Origin) -> bytes:
    try:
        if path.is_dir():
            raise origin.error("this is a folder. Name a file in it.")
        if not path.exists():
            nearby = [neighbour.name for neighbour in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = unknown("file", path.name, nearby).partition("Did you mean")[2]
            raise origin.error("there is no such file." + (f" Did you mean{hint}" if hint else " Check the path."))
        if not path.is_file():
            raise origin.error("this is a device or a pipe. Name an ordinary file.")
        origin.within(path.stat().st_size, limits.UNPACKED_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise origin.error(f"the file cannot be read: {error.strerror}.") from None


def _unpack(data: bytes, packed_size: int, origin: Origin) -> bytes | None:
    """Remove one wrapping, or return None if there is none."""
    for name, (mark, opener) in _STREAMS.items():
        if re.match(mark, data):
            origin.note(f"Unpacked from {name}.")
            return _drain(opener(io.BytesIO(data)), packed_size, origin)
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        raise origin.error("this is a tar archive. Unpack it and name the file with the data.")
    return _unzip(data, packed_size, origin) if is_zip(data) else None


def _unzip(data: bytes, packed_size: int, origin: Origin) -> bytes | None:
    """Return the only file in a zip, or None if the zip is a workbook."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_size(sum(member.file_size for member in archive.infolist()), packed_size, origin)
    names = archive.namelist()
    if "[Content_Types].xml" in names:
        return None
    if "mimetype" in names:
        raise origin.error("OpenDocument files cannot be read. Save it as xlsx or CSV.")
    names = [name for name in names if not _CLUTTER.search(name)]
    if len(names) != 1:
        held = listing(names) or "no file"
        raise origin.error(f"a zip must hold one file, and this holds {held}. Unpack it and name the file to read.")
    origin.note(f"Unpacked {quote(names[0])} from the zip.")
    return _drain(archive.open(names[0]), packed_size, origin)


def _drain(stream: IO[bytes], packed_size: int, origin: Origin) -> bytes:
    """Read a stream. A large one is measured before it is kept, since the size that it declares may be false."""
    with stream:
        data = stream.read(TRUSTED_BYTES)
        _check_size(len(data), packed_size, origin)
        while stream.read(2**22):
            _check_size(stream.tell(), packed_size, origin)
        if (size := stream.tell()) == len(data):
            return data
        del data
        stream.seek(0)
        return stream.read(size)


def _check_size(size: int, packed_size: int, origin: Origin) -> None:
    if size > limits.UNPACKED_BYTES:
        raise origin.error(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES:,} bytes. Use a part of it.")
    if size > TRUSTED_BYTES and size > PACKING_RATIO * packed_size:
        raise origin.error(
            f"it unpacks to more than the limit of {PACKING_RATIO} times its size. If you trust it, unpack it first."
        )
