"""A module for each kind of result, named after it, with its words, plots and tables.

Each has `sections`, for the terminal. A fit also has `plots`, and may have a `fit_page`. A kind that fills a folder
has `page`, which takes the stored JSON's content, and `FILES`, the patterns of the files that it draws.
"""
