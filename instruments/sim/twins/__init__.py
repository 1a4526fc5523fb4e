"""Simulated instruments, which parse the real command strings and talk only to the `World`."""
