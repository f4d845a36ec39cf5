import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.spreadsheet import as_text, from_text
from edge.text import read_text, shown

TEXT = "Peña,Müller\nsecond line\n"


def read(tmp_path, data, most_bytes=1000):
    path = tmp_path / "file.txt"
    path.write_bytes(data)
    return read_text(path, most_bytes=most_bytes)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_reads_the_same(tmp_path, encoding, line_end):
    assert read(tmp_path, TEXT.replace("\n", line_end).encode(encoding)) == TEXT


@pytest.mark.parametrize("text", ["éléphant", "“Größe”", "«\xa0été\xa0»", "d\u2019Œuvre", "20°C"])
def test_western_text_is_not_taken_for_another_script(tmp_path, text):
    assert read(tmp_path, text.encode("cp1252")) == text


def test_a_guessed_code_page_is_said_aloud(tmp_path, caplog):
    read(tmp_path, b"a\nPe\xf1a")
    assert "Windows-1252" in caplog.text
    assert "'ñ' on line 2" in caplog.text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("Гараж".encode("cp1251"), "another code page"),
        ("Łódź".encode("cp1250"), "another code page"),
        ("Peña ".encode() + "Peña".encode("cp1252"), "mixture"),
        *((word.encode("cp932"), "Shift-JIS") for word in ("東京", "ガレージ", "表")),
        ("停车场".encode("gbk"), "another code page"),
        ("차고".encode("euc_kr"), "another code page"),
        (codecs.BOM_UTF8 + b"Pe\xf1a", "UTF-8 throughout"),
        ("cut".encode("utf-16")[:-1], "UTF-16 throughout"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (bytes(100), "binary"),
        (b"PK\x03\x04rest", "workbook"),
        (b"x" * 1001, "at most 1,000 bytes"),
    ],
)
def test_what_cannot_be_read_is_refused_by_cause(tmp_path, data, cause):
    with pytest.raises(InputError, match=f"file.txt.*{cause}"):
        read(tmp_path, data)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_text(tmp_path / "absent", most_bytes=10)
    with pytest.raises(InputError, match="directory"):
        read_text(tmp_path, most_bytes=10)


def test_quoted_text_is_short_and_cannot_steer_a_terminal():
    quoted = shown("\x1b[2J\u202e" + "x" * 500)
    assert quoted.isprintable()
    assert len(quoted) < 80


@settings(derandomize=True, deadline=None)
@given(st.text(alphabet="'=+-@ \ta1"))
def test_a_cell_is_never_a_formula_and_reads_back(cell):
    written = as_text(cell)
    assert not written.lstrip().startswith(("=", "+", "-", "@"))
    assert from_text(written) == cell


def test_an_ordinary_name_is_left_alone():
    assert [as_text(name) for name in ("P-1", "'s Hof", "")] == ["P-1", "'s Hof", ""]
