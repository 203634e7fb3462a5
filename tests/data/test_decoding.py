import codecs

import pytest

from burrsim.errors import InputError
from burrsim.text import decode

TEXT = "durée\n1.5\n"


@pytest.mark.parametrize(
    ("raw", "encoding"),
    [
        (TEXT.encode(), "utf-8"),
        (TEXT.encode("utf-8-sig"), "utf-8"),
        (TEXT.encode("utf-16"), "utf-16"),
        (codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"), "utf-16"),
        (TEXT.encode("utf-16-le"), "utf-16-le"),
        (TEXT.encode("utf-16-be"), "utf-16-be"),
        (TEXT.encode("utf-32"), "utf-32"),
        (TEXT.encode("cp1252"), "windows-1252"),
    ],
)
def test_the_encoding_is_detected(raw, encoding):
    assert decode(raw) == (TEXT, encoding)


def test_newlines_are_normalised():
    assert decode(b"a\r\nb\rc\n")[0] == "a\nb\nc\n"


def test_a_named_encoding_is_used():
    assert decode("время".encode("cp1251"), "cp1251") == ("время", "cp1251")


@pytest.mark.parametrize(
    ("raw", "encoding", "message"),
    [
        (b"a", "klingon", "Unknown encoding"),
        (b"\xe9", "utf-8", "not text"),
        (bytes(9), None, "not"),
    ],
)
def test_what_cannot_be_decoded_is_refused(raw, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(raw, encoding)
