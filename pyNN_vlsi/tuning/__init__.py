"""Finding a Tuning: one loop, for `tune` on a script and for `setup(tuning="auto")`."""
