"""The report as a page, and the live view."""
