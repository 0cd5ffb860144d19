"""Reliability-based pavement design."""
