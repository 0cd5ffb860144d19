"""One plan for each section, for the most value within some linear rows. It knows nothing of pavements.

`relaxation` prices the rows and bounds the value, and `rounding` turns its answer into whole plans, with the help
of `search`.
"""

from pavopt.choice._highs import linprog as linprog
