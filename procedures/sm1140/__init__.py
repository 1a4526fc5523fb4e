"""Recommendation ITU-R SM.1140, Annex 1, with a module for each group of clauses.

The rules and the numbers are the Recommendation's. In some places it leaves a choice open: which
points get a spot check, what "significantly" means, and what to do if the first level trips or the
rig runs out. The comment there gives navbench's choice, and docs/readings.md lists the others.
docs/clauses.md leads from each clause to its function and its test.
"""
