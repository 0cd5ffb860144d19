"""The topics of a study's result. Each module has one topic's words, plots and tables.

Its `parts(result)` are for the page, its `summary(result)` for the terminal, and its `tables(result)` for CSV files.
"""
