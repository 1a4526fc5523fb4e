"""The one engine: it finds a threshold, checks a limit and scans the band, for any receiver."""
