"""Figures that look the same on every machine, in fonts that have the user's characters."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager

from kohdesign.report.style import styled

# Despite its name, this font has the characters of Chinese and Korean too.
_BUNDLE = "noto_cjk_sans_jp_regular"
_USUAL = "DejaVu Sans"


@contextmanager
def print_style(text: str) -> Iterator[None]:
    """A context with our style alone, whatever a matplotlibrc says, and fonts that cover `text`."""
    with mpl.rc_context():
        mpl.rcdefaults()
        with styled():
            if further := _families_for(text):
                # A PDF of font type 42 cannot hold an OpenType font's outlines.
                mpl.rcParams.update({"font.family": [_USUAL, *further], "pdf.fonttype": 3})
            yield


def _families_for(text: str) -> list[str]:
    missing = _lacking(font_manager.findfont(_USUAL), {ord(c) for c in text if c.isprintable()})
    families = []
    for file in _font_files() if missing else ():
        try:
            left = _lacking(file, missing)
            if left != missing:
                font_manager.fontManager.addfont(file)
                families.append(font_manager.get_font(file).family_name)
        except (OSError, RuntimeError):  # a font that Matplotlib cannot use
            continue
        if not (missing := left):
            break
    return families


def _font_files() -> Iterator[str]:
    if (bundle := find_spec(_BUNDLE)) and bundle.origin:
        yield from map(str, Path(bundle.origin).parent.glob("*.otf"))
    yield from sorted(font_manager.findSystemFonts())


def _lacking(file: str, characters: set[int]) -> set[int]:
    return characters - font_manager.get_font(file).get_charmap().keys()
