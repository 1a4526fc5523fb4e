"""The journal of a run: its file, its records, and the run that they describe."""
