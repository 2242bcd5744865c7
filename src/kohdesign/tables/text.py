"""Reading a file's bytes, and decoding them as text."""

import codecs
from collections.abc import Sequence
from pathlib import Path

from kohdesign.base.errors import InputError
from kohdesign.base.names import fold, nearest

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)),
    *("mac_roman", "cp850", "cp437", "cp852", "cp866", "koi8_r", "iso8859_2", "euc_jp"),
    "utf-8",  # with a few stray bytes, from rows that another program added
)


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a file")
    try:
        return path.read_bytes()
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*")]
        similar = nearest(path.name, beside, cutoff=0.75)
        hint = f"; did you mean {similar!r}?" if similar else ""
        raise InputError(f"{path}: no such file{hint}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def decode_unicode(content: bytes) -> str | None:
    """The text if the bytes are in a Unicode encoding, else None."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8":
        # Unmarked UTF-16 shows itself by the zero byte in each digit and Latin letter.
        even, odd = content[0::2].count(0), content[1::2].count(0)
        if max(even, odd) > len(content) / 8:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return _tidy(content.decode(encoding))
    except UnicodeDecodeError:
        return None


def decode_code_page(content: bytes, names: Sequence[str] = ()) -> str:
    """Decode with the code page in which most of `names` appear.

    Digits are the same in every code page, so only the names depend on the choice, and they
    show the right one more surely than letter statistics can in a table of numbers.
    """
    content = content.removeprefix(codecs.BOM_UTF8)
    telling = [fold(name) for name in names if not name.isascii()]

    def names_found(code_page: str) -> int:
        text = fold(content[:65_536].decode(code_page, errors="replace"))
        return sum(name in text for name in telling)

    best = max(_CODE_PAGES, key=names_found) if telling else _CODE_PAGES[0]
    return _tidy(content.decode(best, errors="replace"))


def _tidy(text: str) -> str:
    """Unify the line ends, and drop byte-order marks, DOS's end-of-file mark and padding."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a\x00")
