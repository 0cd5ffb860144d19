"""A surface as one part of a life cycle. It knows its law only as a `Law`. `part.py` is the door."""
