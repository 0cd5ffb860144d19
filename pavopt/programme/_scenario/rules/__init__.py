"""Each kind of rule is a `Block` of linear rows, which counts, prices and describes itself.

`rulebook.py` lists a scenario's. Nothing else knows where a block's rows lie among the others.
"""
