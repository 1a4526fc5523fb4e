"""The 95 % interval of a threshold, and what it needs to know of a receiver."""
