"""The files that a user's Python file imports, found without running it."""

import ast
from collections.abc import Iterator
from pathlib import Path


def python_files(path: Path) -> list[Path]:
    """The file, and the files and packages beside it that it imports, directly or not."""
    files = [path]
    for file in files:  # grows as imports are found
        for name in _imported_names(file):
            beside = [path.parent / f"{name}.py"]
            if (path.parent / name / "__init__.py").is_file():
                beside += sorted((path.parent / name).rglob("*.py"))
            files += [other for other in beside if other.is_file() and other not in files]
    return files


def _imported_names(file: Path) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return  # reported, with its cause, when the file is run
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
