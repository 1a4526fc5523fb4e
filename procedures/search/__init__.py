"""The searches. They only choose the next level; the engine decides what the dwells show."""
