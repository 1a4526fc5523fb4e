"""The values that every procedure shares. This folder imports no other procedure."""
