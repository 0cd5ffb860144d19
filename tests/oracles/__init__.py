"""Independent solutions that the tests and benchmarks compare with. They share no code with pavopt."""
