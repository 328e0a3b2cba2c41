"""Reading a text file in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

MAX_MEGABYTES = 32
MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "cp936", "cp949", "cp950", "mac_roman", "cp850"),
)
# Where a spreadsheet would start a formula. The signs also count in their full-width forms, and
# after a semicolon, which parts cells in some locales.
FORMULA = re.compile('(?:^|(?<=;))(?=[\\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')
SAVE_AGAIN = "Save it as CSV UTF-8."


def fold(name: str) -> str:
    """The form in which names are compared: case, spacing and Unicode composition aside."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_text(path: Path, expected: Collection[str] = ()) -> str:
    """The text, with \\n for line ends. Names `expected` in it tell code pages apart."""
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UserError(f"{path} is a spreadsheet workbook, not text. {SAVE_AGAIN}")
    encoding = unicode_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise UserError(f"{path}, line {line}: not valid {encoding}. {SAVE_AGAIN}") from error
        text = decode_code_page(data, expected, f"{path}, line {line}")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise UserError(f"{path} is not a text file. {SAVE_AGAIN}")
    return re.sub("\r{1,2}\n|\r", "\n", text.replace("\ufeff", ""))


def unicode_encoding(data: bytes) -> str | None:
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return encoding


def peek_text(path: Path) -> str:
    """The opening of a file, near enough to tell what it is. Nothing if it cannot be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            data = file.read(4096)
    except OSError:
        return ""
    text = data.decode(unicode_encoding(data) or "utf-8", "replace")
    return text.replace("\ufeff", "").replace("\r", "\n")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_MEGABYTES * 2**20 + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise UserError(f"cannot read {path}: {cause}. Check the path.") from error
    if len(data) > MAX_MEGABYTES * 2**20:
        raise UserError(f"{path} is over the limit of {MAX_MEGABYTES} MB. Use fewer rows.")
    return data


def is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - invalid >= invalid


def decode_code_page(data: bytes, expected: Collection[str], where: str) -> str:
    """A code page is not marked, so take the one that spells the most names that we know."""
    names = [fold(name) for name in expected if not name.isascii()][:100]
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:2000])

    def known_names(page: str) -> int:
        text = fold(sample.decode(page, "replace"))
        return sum(name in text for name in names)

    page = max(CODE_PAGES, key=known_names)
    text = data.decode(page, "replace")
    if known_names(page) and "\ufffd" not in text:
        return text
    if is_mostly_utf8(data):
        raise UserError(f"{where}: not valid utf-8, as the rest is. Type the line again.")
    # Western words have an accent here and there; three in a row are another alphabet's bytes.
    if "\ufffd" in text or re.search(rb"[\x80-\xff]{3}", sample):
        raise UserError(f"{where}: not UTF-8, and its code page cannot be told. {SAVE_AGAIN}")
    logger.info(
        "%s: not UTF-8, so read as Windows-1252. If names look wrong: %s", where, SAVE_AGAIN
    )
    return text
