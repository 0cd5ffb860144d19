"""The topics of a study's report. Each module's `TOPIC` offers its words, plots and tables."""
