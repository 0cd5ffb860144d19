"""Compiled loops. Callers validate; these only compute."""
