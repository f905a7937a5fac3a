"""Finds the reader for an export. A new maker needs one `Reader`, and its place in `_READERS`."""

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from devices.errors import InputError
from devices.recordings.exports.export import Export, Reader, Tracks
from devices.recordings.exports.lifepak import LifepakReader, files_of_the_case
from devices.recordings.exports.packing import unpack
from devices.recordings.exports.zoll import ZollReader
from devices.recordings.identifiers import Identifiers
from devices.recordings.source import log

_READERS: tuple[type[Reader], ...] = (ZollReader, LifepakReader)
_SUFFIXES = {".json", ".xml", ".zip", ".tar", ".tgz"}


def open_export(
    path: Path, identifiers: Identifiers, on_progress: Callable[[float], None]
) -> Export | None:
    """Read the export in a file, an archive or a folder. None if there is none."""
    reader: Reader | None = None
    is_cut_off = False
    with ExitStack() as on_failure, closing(unpack(_files(path), on_progress)) as found:
        tracks = on_failure.enter_context(closing(Tracks()))
        try:
            for file in found:
                if maker := next((each for each in _READERS if each.knows(file.head)), None):
                    reader = reader or maker(tracks, identifiers)
                    if not isinstance(reader, maker):
                        raise InputError("it holds more than one case. Name one of them.")
                    is_cut_off |= not reader.read(file) or file.is_damaged
        except EOFError:
            is_cut_off = True
        except InputError:
            if reader:  # it may have stopped before the names, which the path could hold
                with (
                    suppress(EOFError, InputError),
                    closing(unpack(_files(path), on_progress)) as again,
                ):
                    for file in again:
                        identifiers.search(file)
            raise
        if reader is None:
            if is_cut_off:
                raise InputError(
                    "this archive is cut off or damaged before anything that can be read. "
                    "Copy it again; if it is a workbook, save the sheet as CSV."
                )
            return None
        export = Export(tracks, reader, is_cut_off)
        on_failure.pop_all()
    if is_cut_off:
        first = export.columns[0]
        log.warning(
            "The export is cut off or damaged, and only what came before that is read. "
            "The samples in %s end at %.0f s.",
            first,
            tracks[first.name].length / first.fs,
        )
    return export


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        files = [each for each in path.iterdir() if _SUFFIXES & {*map(str.lower, each.suffixes)}]
    else:
        files = files_of_the_case(path)
    return sorted(filter(Path.is_file, files))
