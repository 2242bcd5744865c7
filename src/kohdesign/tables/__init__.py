"""Reading tables from text files, workbooks and DataFrames, and writing them as CSV.

A file becomes rows of cells (`sheets`), the header is found (`header`), the data rows are picked
(`data_rows`), and their cells are parsed (`columns`, `cells`, `labels`) into a `table.Table`.
"""
