"""Recommendation ITU-R SM.1140, Annex 1, with a module for each group of clauses.

Nothing here is navbench's own. Where the text is unclear, docs/readings.md gives our reading, and
docs/clauses.md leads from each clause to its function and its test.
"""
