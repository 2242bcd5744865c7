"""The cells of each workbook format, with what their values alone would hide."""
