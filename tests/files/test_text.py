import pytest

from rtwarn.files.errors import InputError
from rtwarn.files.text import decode, glimpse, is_stray, printable, read_text

TEXT = "name,緯度\n仙台①,38.27\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp932"]
)
def test_every_encoding_and_line_end_gives_the_same_text(encoding, line_end):
    data = TEXT.replace("\n", line_end).encode(encoding)
    assert decode(data, "f") == TEXT
    assert glimpse(data).startswith("name,緯度\n")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a\nZürich,1\n".encode("cp1252"), "f: line 2: the encoding is not"),
        ("a\nOaxaca de Juárez\ncafé,1\n".encode("cp1252"), "save the file as UTF-8"),
        ("name\n北京,1\n".encode("gbk"), "save the file as UTF-8"),
        (b"PK\x03\x04rest", "save it as CSV"),
        (b"a line of text\nand then\x00binary", "f: line 2: holds binary data"),
    ],
)
def test_what_is_not_known_text_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        decode(data, "f")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_stray_files():
    assert all(map(is_stray, [".DS_Store", "a/._X.UD", "__MACOSX/X.UD", "Thumbs.db", "X.UD~"]))
    assert not any(map(is_stray, ["./X.UD", "../a/X.UD"]))


def test_control_characters_do_not_reach_a_terminal():
    assert printable("仙台　\x1b[2J\n") == "仙台　\ufffd[2J\ufffd"
