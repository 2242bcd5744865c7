"""Small tables and studies for the tests of reading."""

import io

import numpy as np
import openpyxl
import pandas as pd

from kohdesign.study.load import build_study


def of_frame(field, **changes):
    runs = pd.DataFrame({"x": [0, 10], "y": [0, 1]})
    settings = {"inputs": {"x": [0, 10]}, "outputs": ["y"], "simulations": runs}
    return build_study(settings | {"field": pd.DataFrame(field)} | changes)


def pairs(rows):
    return np.hstack([rows.inputs, rows.outputs]).tolist()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
