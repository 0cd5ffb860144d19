"""The parts of a comparison's report. Each takes the content of compare.json."""
