"""A structure as one part of a life cycle: its engines, its wear, and the compiled passes. `part.py` is the door."""
