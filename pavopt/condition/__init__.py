"""Laws of rated condition, their fits and their forecasts. `law.Law` is all that a life cycle knows of them."""
