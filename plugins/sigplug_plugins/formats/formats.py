"""The bundled file formats. Their readers and writers load on first use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sigplug import Chunk, TraceFile, TraceFormat
from sigplug_plugins.formats.segy_header import FILE_HEADER_BYTES, TEXT_BYTES, BinaryHeader, is_text

if TYPE_CHECKING:
    from sigplug.model import Gather


class Segy(TraceFormat):
    """SEG-Y, revisions 0 to 2."""

    name = "segy"
    suffixes = (".sgy", ".segy", ".seg")

    def recognises(self, path: Path) -> bool:
        from sigplug_plugins.formats.su import is_su

        with path.open("rb") as stream:
            start = stream.read(FILE_HEADER_BYTES)
        if len(start) < FILE_HEADER_BYTES or b"in=" in start[: start.find(b"\x0c\x0c\x04") + 1]:
            return False
        binary = start[TEXT_BYTES:]
        if is_text(start[:TEXT_BYTES]):
            return binary.count(0) > 20
        # A UTF-16 table has the zero bytes too, and a tab or line end passes for a format code.
        has_format = any(1 <= BinaryHeader(binary, order)["format"] <= 16 for order in "<>")
        return has_format and b"\0" * 8 in binary and not is_su(path)

    def open(self, path: Path, options: Mapping[str, Any]) -> TraceFile:
        from sigplug_plugins.formats.segy_reader import open_segy

        return open_segy(path, options)

    def encode(self, gather: Gather, path: Path, options: Mapping[str, Any]) -> Sequence[Chunk]:
        from sigplug_plugins.formats.segy_writer import encode_segy

        return [encode_segy(gather, path, options)]


class SeismicUnix(TraceFormat):
    """Seismic Unix, in either byte order."""

    name = "su"
    suffixes = (".su",)

    def recognises(self, path: Path) -> bool:
        from sigplug_plugins.formats.su import is_su

        return is_su(path)

    def open(self, path: Path, options: Mapping[str, Any]) -> TraceFile:
        from sigplug_plugins.formats.su import open_su

        return open_su(path, options)

    def encode(self, gather: Gather, path: Path, options: Mapping[str, Any]) -> Sequence[Chunk]:
        from sigplug_plugins.formats.su import encode_su

        return [encode_su(gather, path, options)]
