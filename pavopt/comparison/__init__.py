"""Life-cycle cost comparisons. `pavopt.compare` is their one public name."""

from pavopt.comparison._comparing import compare as compare
