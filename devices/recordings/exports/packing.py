"""Streams the text of each file in an archive. No name in it is used, and nothing is unpacked."""

import bz2
import codecs
import errno
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

from devices.errors import InputError
from devices.files.textfile import detect_encoding
from devices.recordings import limits

_PIECE_BYTES = 2**19
_HEAD_BYTES = 2**14
_TAR_PIECE_BYTES = 2**12  # `tarfile` drops the piece that a cut falls in
_DEEPEST = 3  # a compressed file in a compressed tar
_COMPRESSED: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_TAR = re.compile(rb".{257}ustar[ \0]", re.DOTALL)
_ZIP = b"PK\x03\x04"
_ZIP_ENTRY = struct.Struct("<8xH8xI4xHH")  # method, packed size, lengths of name and extras
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error)


class ExportFile:
    """One file's text, to be read once. Its `head` tells what it is."""

    def __init__(self, head: bytes, rest: Iterator[bytes]) -> None:
        encoding = detect_encoding(head[:_HEAD_BYTES])
        self.head = head[:_HEAD_BYTES].decode(encoding, "replace")
        self.is_damaged = False  # by its archive's account
        self._text = codecs.iterdecode(chain([head], rest), encoding, "replace")

    def __iter__(self) -> Iterator[str]:
        """Its pieces. They just end where an archive is cut off, as those of a cut file do."""
        try:
            with _ending_at_damage():
                yield from self._text
        except EOFError:
            self.is_damaged = True


def unpack(
    paths: Sequence[Path], on_progress: Callable[[float], None]
) -> Generator[ExportFile, None, None]:
    """Each file in these, however it is packed. Ends in `EOFError` if an archive broke off."""
    done, total = 0, sum(path.stat().st_size for path in paths)
    is_cut_off = False

    def with_progress(pieces: Iterator[bytes], file: IO[bytes]) -> Iterator[bytes]:
        for piece in chain([b""], pieces):
            yield piece
            on_progress((done + file.tell()) / total)

    for path in paths:
        try:
            with path.open("rb") as file, _ending_at_damage():
                for member in _members(file):
                    for head, rest in _unpacked(member, _DEEPEST):
                        yield ExportFile(head, with_progress(rest, file))
        except EOFError:
            is_cut_off = True
        done += path.stat().st_size
    if is_cut_off:
        raise EOFError


@contextmanager
def _ending_at_damage() -> Iterator[None]:
    """The libraries' own messages are dropped, since they may quote a member's name."""
    try:
        yield
    except (*_DAMAGE, OSError) as error:
        if getattr(error, "errno", None) not in (None, errno.EINVAL):  # the disk's fault
            raise
        raise EOFError from None


def _unpacked(pieces: Iterator[bytes], depth: int) -> Iterator[tuple[bytes, Iterator[bytes]]]:
    head = b""
    try:
        with _ending_at_damage():
            while len(head) < _HEAD_BYTES and (piece := next(pieces, b"")):
                head += piece
    except EOFError:
        yield from _unpacked(iter([head]), depth)
        raise
    opener = next((each for mark, each in _COMPRESSED.items() if re.match(mark, head)), None)
    stream = _Stream(chain([head], pieces))
    if depth and opener:
        with opener(stream) as inner:
            yield from _unpacked(_pieces(inner, _PIECE_BYTES), depth - 1)
    elif depth and _TAR.match(head):
        with tarfile.open(fileobj=stream, mode="r|", bufsize=_TAR_PIECE_BYTES) as archive:
            for member in archive:
                if member.isfile() and (content := archive.extractfile(member)):
                    yield from _unpacked(_pieces(content, _TAR_PIECE_BYTES), depth - 1)
        deque(pieces, maxlen=0)  # the checksum of a compressed tar comes after its end
    elif head:
        yield head, pieces


def _pieces(file: Any, most: int) -> Iterator[bytes]:
    size = 0
    for piece in iter(partial(file.read1, most), b""):  # `read` would lose some at a cut
        limits.check_size(size := size + len(piece))
        yield piece


class _Stream(io.BytesIO):
    """Pieces, as the file that the libraries want."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces

    def read(self, size: int | None = -1, /) -> bytes:
        if not (content := super().read(size)):
            super().__init__(next(self._pieces, b""))
        return content or super().read(size)


def _members(file: IO[bytes]) -> Iterator[Iterator[bytes]]:
    """Those of a zip archive, which cannot be read as a stream. Else the file itself."""
    is_zip = file.read(len(_ZIP)) == _ZIP
    file.seek(0)
    if not is_zip:
        yield _pieces(file, _PIECE_BYTES)
        return
    if not zipfile.is_zipfile(file):
        yield from _members_of_a_cut_zip(file)
        raise EOFError
    try:
        with zipfile.ZipFile(file) as archive:
            for member in archive.infolist():
                with archive.open(member) as content:
                    yield _pieces(content, _PIECE_BYTES)
    except (RuntimeError, ValueError):
        raise InputError(
            "this zip archive has a password, or is packed in a rare way. Unpack it."
        ) from None


def _members_of_a_cut_zip(file: IO[bytes]) -> Iterator[Iterator[bytes]]:
    """`zipfile` needs the list at an archive's end, but each member has a header of its own."""
    end = file.seek(0)
    while (at := file.read(32).find(_ZIP)) >= 0:  # the last member's sizes may stand between
        file.seek(end + at)
        method, size, *skipped = _ZIP_ENTRY.unpack(file.read(_ZIP_ENTRY.size))
        file.seek(sum(skipped), io.SEEK_CUR)
        if method == zipfile.ZIP_STORED:
            member = (file.read(min(_PIECE_BYTES, left)) for left in range(size, 0, -_PIECE_BYTES))
        else:
            member = _inflated(file)
        yield member
        deque(member, maxlen=0)  # the next begins where this one ends
        end = file.tell()


def _inflated(file: IO[bytes]) -> Generator[bytes, None, None]:
    inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
    while not inflater.eof and (packed := inflater.unconsumed_tail or file.read(_PIECE_BYTES)):
        if piece := inflater.decompress(packed, _PIECE_BYTES):
            limits.check_size(size := size + len(piece))
            yield piece
    file.seek(-len(inflater.unused_data), io.SEEK_CUR)
