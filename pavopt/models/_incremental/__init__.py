"""The incremental model: `stack` lists its courses, `loading` gives their damage, and `model` keeps their sums."""
