"""The XML files inside a zipped workbook, read a piece at a time."""

import posixpath
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from kohdesign.tables.workbooks.grid import TooLargeError

MAX_UNPACKED_BYTES = 500_000_000  # XML takes about 50 bytes for a number


def local(name: str) -> str:
    """An XML name without its namespace, which differs between versions of a format."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    # Reversed, so that a format's own attribute wins over a program's extension after it.
    return {local(name): value for name, value in reversed(element.attrib.items())}


def check_unpacked_size(archive: ZipFile, member: str) -> None:
    if archive.getinfo(member).file_size > MAX_UNPACKED_BYTES:
        raise TooLargeError(f"more than {MAX_UNPACKED_BYTES // 10**6} MB when unpacked")


def elements(archive: ZipFile, member: str, *names: str) -> Iterator[tuple[str, Element]]:
    """Yield each complete element with one of the names, and empty it afterwards."""
    check_unpacked_size(archive, member)
    with archive.open(member) as file:
        for _, element in iterparse(file):
            if (name := local(element.tag)) in names:
                yield name, element
                element.clear()


def workbook_links(archive: ZipFile) -> tuple[str, dict[str, tuple[str, str]]]:
    """Excel's main member, and by id, the kind and the member of each part that it refers to."""
    book = next(part for kind, part in _links(archive, "").values() if kind == "officeDocument")
    return book, _links(archive, book)


def _links(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    folder, name = posixpath.split(part.replace("\\", "/"))
    listed = members[posixpath.join(folder, "_rels", f"{name}.rels").lower()]
    links = {}
    for _, link in elements(archive, listed, "Relationship"):
        target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
        if member := members.get(target.lstrip("/").lower()):
            links[link.attrib["Id"]] = (link.attrib["Type"].rpartition("/")[2], member)
    return links
