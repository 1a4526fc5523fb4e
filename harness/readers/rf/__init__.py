"""Touchstone files, I/Q files and sound files."""
