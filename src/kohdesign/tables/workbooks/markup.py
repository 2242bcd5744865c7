"""The XML files inside a zipped workbook, read a piece at a time."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from kohdesign.tables.workbooks.grid import TooLargeError

MAX_UNPACKED_BYTES = 500_000_000  # XML takes about 50 bytes for a number


def local(name: str) -> str:
    """Without the namespace, which differs between versions of a format."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    # Reversed, so that a format's own attribute wins over a program's extension after it.
    return {local(name): value for name, value in reversed(element.attrib.items())}


def elements(archive: ZipFile, member: str, *names: str) -> Iterator[tuple[str, Element]]:
    """Each complete element with one of the names. It is emptied when the next is asked for."""
    if archive.getinfo(member).file_size > MAX_UNPACKED_BYTES:
        raise TooLargeError(f"more than {MAX_UNPACKED_BYTES // 10**6} MB when unpacked")
    with archive.open(member) as file:
        for _, element in iterparse(file):
            if (name := local(element.tag)) in names:
                yield name, element
                element.clear()
