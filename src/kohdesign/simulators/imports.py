"""The files that a user's Python file imports, found without running it."""

import ast
import os
from collections.abc import Iterator
from pathlib import Path


def python_files(path: Path) -> list[Path]:
    """The file, and the user's files and packages that it imports, directly or not."""
    files, folders = [path], [path.parent]
    names: set[str] = set()
    for file in files:  # grows as imports are found
        try:
            tree = ast.parse(source := file.read_bytes())
        except (OSError, SyntaxError, ValueError):
            continue  # reported, with its cause, when the file is run
        known = {(folder, name) for folder in folders for name in names}
        names |= set(_imported_names(tree))
        if b"sys.path" in source:
            folders += [each for each in _folders_named(tree, file) if each not in folders]
        for folder, name in sorted({(f, n) for f in folders for n in names} - known):
            # A folder is a package even without an __init__.py.
            found = [folder / f"{name}.py", *sorted((folder / name).rglob("*.py"))]
            files += [other for other in found if other.is_file() and other not in files]
    return files


def _imported_names(tree: ast.AST) -> Iterator[str]:
    """The top-level name of each absolute import."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _folders_named(tree: ast.AST, file: Path) -> Iterator[Path]:
    """The folders that a file may add to `sys.path`: those that a statement's strings spell."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign | ast.Expr):
            parts = [part for part in ast.walk(node) if isinstance(part, ast.Constant)]
            parts.sort(key=lambda part: (part.lineno, part.col_offset))
            words = [part.value for part in parts if isinstance(part.value, str)]
            for base in (file.parent, file.parent / ".."):
                folder = os.path.normpath(base.joinpath(*words))
                # Any text may be here, too long for Path.is_dir. Installed packages do not count.
                if os.path.isdir(folder) and not folder.endswith("-packages"):  # noqa: PTH112
                    yield Path(folder)
