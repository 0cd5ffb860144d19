"""Fitting the law of ratings to surveys. `fit.fit_wear` lists the steps, and docs/methods.md has the equations."""
