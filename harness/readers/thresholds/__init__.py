"""Other laboratories' tables of thresholds."""
