"""A network's programme of works under yearly budgets."""

from pavopt.programme._planning import plan

__all__ = ["plan"]
