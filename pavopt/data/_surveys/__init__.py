"""Histories of ratings, as agencies save them. `reading.read_surveys` lists the steps."""
