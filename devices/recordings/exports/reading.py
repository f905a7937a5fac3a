"""Finds the reader for an export. A new maker needs one `Reader`, and its place in `_READERS`."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from devices.errors import InputError
from devices.recordings.exports.export import Export, Reader, Tracks
from devices.recordings.exports.lifepak import LifepakReader, files_of_the_case
from devices.recordings.exports.packing import documents
from devices.recordings.exports.zoll import ZollReader
from devices.recordings.identifiers import Identifiers
from devices.recordings.source import log

_READERS: tuple[type[Reader], ...] = (ZollReader, LifepakReader)
_SUFFIXES = {".json", ".xml"}


def open_export(
    path: Path, identifiers: Identifiers, on_progress: Callable[[float], None]
) -> Export | None:
    """Read the export in a file, an archive or a folder. None if there is none."""
    reader: Reader | None = None
    is_cut_off = False
    with ExitStack() as on_failure, closing(documents(_files(path), on_progress)) as found:
        tracks = on_failure.enter_context(closing(Tracks()))
        try:
            for document in found:
                if maker := next((each for each in _READERS if each.knows(document.head)), None):
                    reader = reader or maker(tracks, identifiers)
                    if not isinstance(reader, maker):
                        raise InputError("it holds more than one case. Name one of them.")
                    is_cut_off |= not reader.read(document)
        except EOFError:
            is_cut_off = True
        if reader is None:
            return None
        export = Export(tracks, reader, is_cut_off)
        on_failure.pop_all()
    if is_cut_off:
        log.warning(
            "The export is cut off or damaged. What came before that is read, up to %.0f s.",
            export.columns[0].duration_s,
        )
    return export


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        files = [each for each in path.iterdir() if _SUFFIXES & {*map(str.lower, each.suffixes)}]
    else:
        files = files_of_the_case(path)
    return sorted(filter(Path.is_file, files))
