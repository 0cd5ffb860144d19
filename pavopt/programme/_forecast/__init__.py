"""Step 1: the inventory is read, and every section is forecast under every plan. No budget or target enters here."""
