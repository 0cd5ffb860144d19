"""A module for each kind of result, named after it. Its `KIND` offers its words, plots and tables."""
