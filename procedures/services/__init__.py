"""The kinds of receiver that can be measured. Each has a folder, and is listed in registry.py."""
