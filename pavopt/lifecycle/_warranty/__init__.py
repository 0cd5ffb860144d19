"""A warranty by section: `terms` has its clauses, `jobs` draws it, `claims` is the money, and `pricing` the result."""
