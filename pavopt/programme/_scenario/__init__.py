"""Step 2: one scenario's rules, and the plan that each project gets under them."""
