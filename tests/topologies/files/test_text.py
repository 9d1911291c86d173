import bz2
import gzip
import lzma
import unicodedata

import pytest

from cachebed_base.errors import InputError
from topologies.files import text

TEXT = "Z\u00fcrich Bern\nBern Gen\u00e8ve\n"
SAVED = {
    "BOM": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 without BOM": TEXT.encode("utf-16-le"),
    "UTF-16 big-endian": TEXT.encode("utf-16-be"),
    "UTF-32": TEXT.encode("utf-32"),
    "Windows-1252": TEXT.encode("cp1252"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zstd frames": text.zstd.compress(TEXT.encode()[:2]) + text.zstd.compress(TEXT.encode()[2:]),
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("way", SAVED)
def test_text_is_the_same_however_it_was_saved(saved, way):
    assert text.read_text(saved(SAVED[way])) == TEXT
    assert list(text.lines(saved(SAVED[way]), [])) == TEXT.splitlines()


@pytest.mark.parametrize("block", range(4, 12))
def test_blocks_may_end_inside_a_character_or_a_line_end(saved, monkeypatch, block):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    assert list(text.lines(saved(SAVED["CRLF"] * 3), [])) == TEXT.splitlines() * 3


def test_xml_is_read_in_the_encoding_that_it_declares(saved):
    document = '<?xml version="1.0" encoding="KOI8-R"?><a>\u041c\u0438\u043d\u0441\u043a</a>'
    assert text.read_text(saved(document.encode("koi8-r"))) == document


@pytest.mark.parametrize(
    ("data", "message"),
    [
        *[(SAVED[way][:-6], "cut short") for way in ("gzip", "bzip2", "xz", "zstd frames")],
        (b"PK\x03\x04...", "archive or a workbook"),
        (bytes(range(32)) * 9, "not a text file"),
        ("a\n\u041c\u0438\u043d\u0441\u043a".encode("cp1251"), "line 2: .* Save it as UTF-8"),
    ],
)
def test_an_unreadable_file_is_refused_with_the_cause(saved, data, message):
    with pytest.raises(InputError, match=f"file: .*{message}"):
        text.read_text(saved(data))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        text.read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        text.read_text(tmp_path)


def test_limits_hold_after_decompression(saved):
    bomb = saved(text.zstd.compress(b"a" * 10**6) * 1000)
    with pytest.raises(InputError, match="64 MB"):
        text.read_text(bomb)
    with pytest.raises(InputError, match="line 1: it is longer"):
        list(text.lines(bomb, []))
    with pytest.raises(InputError, match="expands more than 500 times"):
        sum(map(len, text.blocks(bomb)))
