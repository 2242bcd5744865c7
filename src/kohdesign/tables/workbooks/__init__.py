"""Readers of each workbook format, which also see percentages, merged cells and formulas."""
