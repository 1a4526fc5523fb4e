"""How a run knows that the bench is as its file says.

A proof measures the effect of something that the bench file claims. `table.py` lists the proofs,
and each of these uses that table:

| Caller | Proofs | Compared with | On a failure |
|---|---|---|---|
| `plan` (cost.py) | Only their operator steps | | |
| `check` (check.py) | All, once for each set-up | The bench file | Says so, and goes on |
| `calibrate` (calibrate.py) | The measurement of `LEVEL`, over a grid | The budget, loosely | Stops |
| Opening a stage (prover.py) | Drift checks; then, on first use or after a drift, a full verification | The stored references | Repeats, then calls the operator |
| Closing a stage (prover.py) | Drift checks | The opening proof | Withdraws the results |
| The verdict | Those that have `for_a_pass` | | Inconclusive |

Most proofs need no meter. They use the receiver itself as a level monitor: the level at which its
flag shows, or its needle reaches a set noise, must stay where it was.
"""  # noqa: E501
