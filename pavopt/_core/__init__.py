"""What every package shares: errors, files, units, threads and small numerical helpers."""
