"""Hashes of the code that a job runs and the files that it reads, so that a change reruns it."""

import ast
import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
TEMPLATE_SUFFIXES = (".html", ".jinja", ".css")
_NAMES_TEMPLATE = re.compile(rb"\.(html|jinja|css)[\"']")


def fingerprint(modules: Iterable[str]) -> str:
    """A hash of the files that these modules use."""
    return _fingerprint(frozenset(modules))


@cache
def _fingerprint(modules: frozenset[str]) -> str:
    digest = hashlib.sha256()
    for path in sorted(files_used(modules)):
        digest.update(path.relative_to(PACKAGE).as_posix().encode())
        digest.update(_content(path))
    return digest.hexdigest()[:16]


def content_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_used(modules: Iterable[str]) -> set[Path]:
    """The modules' files, all that they import from this package, and the templates they name."""
    found: set[Path] = set()
    waiting = _files(modules)
    while waiting:
        path = waiting.pop()
        found.add(path)
        waiting |= _needs(path) - found
    return found


@cache
def _content(path: Path) -> bytes:
    return path.read_bytes()


def _files(modules: Iterable[str]) -> set[Path]:
    names = (module.split(".") for module in modules)
    paths = (PACKAGE.joinpath(*name[1:]) for name in names if name[0] == PACKAGE.name and name[1:])
    return {file for path in paths if (file := path.with_suffix(".py")).is_file()}


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """A node and the statements inside it. Expressions hold no imports, and are slow to walk."""
    yield node
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, block, ()):
            yield from _statements(child)


@cache
def _needs(path: Path) -> frozenset[Path]:
    """The package's files that one file imports or names as templates."""
    if path.suffix != ".py":
        return frozenset()
    modules: list[str] = []
    templates: set[Path] = set()
    for node in _statements(ast.parse(_content(path))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = path.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            module = ".".join(filter(None, (*above, node.module)))
            modules += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    if _NAMES_TEMPLATE.search(_content(path)):
        # Templates include one another, so naming one counts for those beside it.
        beside = (*path.parent.iterdir(), *path.parent.glob("templates/*"))
        templates = {file for file in beside if file.suffix in TEMPLATE_SUFFIXES}
    return frozenset(_files(modules) | templates)
