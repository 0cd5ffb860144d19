"""The one loader of surveys and works, for fits, forecasts and programmes."""
