"""Users' files as they are really saved: compressed or not, in any common encoding, with any line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import unicodedata
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path

from cachebed_base.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_TEXT_BYTES = 64 * 10**6
"""Of a file that is read whole, after decompression."""
MAX_LINE = 10**6
"""Characters, in a file that is read by lines."""
MAX_EXPANSION = 500
"""Decompressed size over stored size, once past `MAX_TEXT_BYTES`."""
MAX_NESTING = 100
MAX_ELEMENTS = 2_000_000
"""Of XML, GML or JSON; and lines of a topology."""
BLOCK_BYTES = 1 << 18

_COMPRESSIONS: dict[bytes, Callable[[Path], io.BufferedIOBase]] = {
    rb"\x1f\x8b\x08": gzip.GzipFile,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18\x04\x00\x00\x00": zstd.ZstdFile,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]{1,40})["']""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
# Western text has no long run of such bytes, none that Windows-1252 lacks, and no symbol inside a word.
_NOT_WESTERN = re.compile(
    "[\udc80-\udcff]{4}|[\udc81\udc8d\udc8f\udc90\udc9d]"
    "|[A-Za-z][\udc82-\udc89\udc8b\udc98\udc9b\udc9f\udca1-\udcac][a-z]"
)
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u200e\u200f]")
_FIXED_SPACE = re.compile("[\u00a0\u2007\u2009\u202f]")
_LONG_RUN = re.compile(r"([^\x00-\x7f]{500})")  # Composing a run of accents takes quadratic time.
_FENCE = re.compile(r"^```[\w-]* *$", re.MULTILINE)


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put `place`, such as a file or a line, before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(value: object) -> str:
    """Return a value from a file as a message shows it: short, and without control characters."""
    text = str(value)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def read_text(path: Path) -> str:
    """Return a whole file's text, with "\\n" for line ends and accents composed."""
    with naming(path):
        return whole_text(path, [])


def whole_text(path: Path, notes: list[str]) -> str:
    """Like `read_text`, but add what was assumed to `notes`, and leave the file's name out of errors."""
    data = bytearray()
    for block in blocks(path):
        data += block
        if len(data) > MAX_TEXT_BYTES:
            raise InputError(f"it holds more than {MAX_TEXT_BYTES // 10**6} MB, the limit for such a file.")
    start = bytes(data[:BLOCK_BYTES])
    if is_binary(start):
        raise InputError("it is not a text file.")
    text = _decoder(start).decode(bytes(data), final=True)
    if _UNDECODED.search(text) and (declared := _DECLARED.match(start)):
        try:
            text = data.decode(declared[1].decode(), "surrogateescape")
            text.encode("utf-8", "surrogateescape")  # UTF-7, for one, can spell half of a character.
        except (LookupError, UnicodeError):
            raise InputError(f"it is not in the encoding it declares, {declared[1].decode()}.") from None
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if foreign := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, foreign.start()) + 1
        raise InputError(f"line {line}: its encoding is not UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
    return _clean(text, notes)


def lines(path: Path, notes: list[str]) -> Iterator[str]:
    """Stream a file's lines, without their ends. What is assumed is added to `notes`."""
    return chain.from_iterable(_line_batches(path, notes))


def statements(text: str) -> list[tuple[str, str]]:
    """Return the lines that are neither blank nor `#` comments, each after a place like "line 3"."""
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    return [(f"line {number}", line) for number, line in stripped if line and not line.startswith("#")]


def first_block(path: Path) -> bytes:
    """Return the start of a file, decompressed."""
    with closing(blocks(path)) as stream:
        return next(stream, b"")


def is_binary(start: bytes) -> bool:
    """Tell from a file's first block that it is not text."""
    text = _decoder(start).decode(start[:4096])
    return len(_CONTROL.findall(text)) > max(2, len(text) // 20)


def blocks(path: Path) -> Generator[bytes, None, None]:
    """Stream a file's bytes, decompressed. Every block but the last has `BLOCK_BYTES`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is a folder or a device, not a file.")
        with path.open("rb") as file:
            magic = file.read(16)
        opener = next((found for pattern, found in _COMPRESSIONS.items() if re.match(pattern, magic)), None)
        allowed = max(MAX_TEXT_BYTES + BLOCK_BYTES, MAX_EXPANSION * path.stat().st_size)
        with opener(path) if opener else path.open("rb") as stream:
            block = stream.read(BLOCK_BYTES)
            if block.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or block[257:262] == b"ustar":
                raise InputError("it is an archive or a workbook. Unpack it, or save the sheet as CSV.")
            while block:
                allowed -= len(block)
                if allowed < 0:
                    raise InputError(
                        f"it expands more than {MAX_EXPANSION} times, the limit. If so meant, decompress it."
                    )
                yield block
                block = stream.read(BLOCK_BYTES)
    except FileNotFoundError:
        raise InputError("there is no such file.") from None
    except MemoryError:
        raise InputError("decompressing it needs more memory than there is. It may be damaged.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"it cannot be read: {cause}.") from None


def _decoder(start: bytes) -> codecs.IncrementalDecoder:
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None:
        even, odd, half = start[0:512:2].count(0), start[1:512:2].count(0), len(start[:512]) / 4
        unmarked = max(even, odd) > half and min(even, odd) <= half / 16
        encoding = "utf-8" if not unmarked else "utf-16-le" if odd > even else "utf-16-be"
    return codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "replace")


def _line_batches(path: Path, notes: list[str]) -> Iterator[list[str]]:
    decoder, rest, count = _decoder(first_block(path)), "", 0
    for block in blocks(path):
        text = rest + decoder.decode(block)
        whole = text.removesuffix("\r")  # Its "\n" may open the next block.
        held = text[len(whole) :]
        if "\r" in whole:
            whole = whole.replace("\r\n", "\n").replace("\r", "\n")
        done, end, rest = whole.rpartition("\n")
        batch = _clean(done, notes).split("\n") if end else []
        rest += held
        if len(batch[0] if batch else rest) > MAX_LINE:
            raise InputError(f"line {count + 1}: it is longer than {MAX_LINE:,} characters, the limit.")
        count += len(batch)
        yield batch
    if rest := rest + decoder.decode(b"", final=True):
        yield [_clean(rest.removesuffix("\r"), notes)]


def _clean(text: str, notes: list[str]) -> str:
    if not text.isascii():
        if _UNDECODED.search(text):
            text = text.translate(_WINDOWS)
            if (note := "Bytes that are not UTF-8 were read as Windows-1252.") not in notes:
                notes.append(note)
        pieces = _LONG_RUN.split(_FIXED_SPACE.sub(" ", _INVISIBLE.sub("", text)))
        text = "".join(unicodedata.normalize("NFC", piece) for piece in pieces)
    if "```" in text:
        text = _FENCE.sub("", text)
    return text.replace("\0", "").replace("\x1a", "")
