"""The report as files for programs and spreadsheets."""
