"""Opening a workbook of any format."""

import io
import struct
import zlib
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from xlrd import XLRDError
from xlrd.compdoc import CompDocError

from kohdesign.tables.workbooks.grid import Contents
from kohdesign.tables.workbooks.ods import ods_contents
from kohdesign.tables.workbooks.xls import xls_contents
from kohdesign.tables.workbooks.xlsb import Xlsb
from kohdesign.tables.workbooks.xlsx import Xlsx

# What a damaged file raises. A RuntimeError is a password, or a way of packing that is unknown.
DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, ParseError),
    *(XLRDError, CompDocError, struct.error, AssertionError, TypeError),
    *(LookupError, ValueError, OverflowError, RuntimeError, StopIteration),
)


def open_workbook(content: bytes) -> Contents:
    if not content.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise ValueError("it has a password")
        return xls_contents(content)
    archive = ZipFile(io.BytesIO(content))
    members = archive.namelist()
    if "content.xml" in members:
        return ods_contents(archive)
    if not any(member.lower().endswith("workbook.bin") for member in members):
        return Xlsx(archive).contents
    return Xlsb(archive).contents
