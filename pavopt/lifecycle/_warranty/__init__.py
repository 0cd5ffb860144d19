"""A warranty by section: `jobs` gives the chances, `claims` the money, and `pricing` the result."""
