"""Step 3: what the chosen plans come to, as typed figures and as tables."""
