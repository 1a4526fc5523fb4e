"""Verdicts through mishaps and breaks: python -m benchmarks.passes [--flawed 1000] [--sound 200]

Each seed draws a receiver, a plan, options, a bench, a mishap, a break and a resume.
"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from scenarios.sequences import Ending, play


def played(seed: int, flawed: bool) -> Ending:
    with tempfile.TemporaryDirectory() as home:
        ending = play(seed, Path(home), flawed)
    if ("pass" in ending.verdicts) != (ending.passable and not flawed):
        print(f"  seed {seed}: {ending.verdicts}; {ending.about}", flush=True)
    return ending


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flawed", type=int, default=1000)
    parser.add_argument("--sound", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    given, false_passes = parser.parse_args(), 0
    with ProcessPoolExecutor(given.jobs) as pool:
        for name, count in (("sound", given.sound), ("flawed", given.flawed)):
            seeds = range(given.first_seed, given.first_seed + count)
            endings = list(pool.map(partial(played, flawed=name == "flawed"), seeds))
            for passable, which in ((True, "allow"), (False, "do not allow")):
                own = [each for each in endings if each.passable == passable]
                last = dict(Counter(each.verdicts[-1] for each in own))
                print(f"{len(own)} {name}, where plan and bench {which} a pass: {last}", flush=True)
                if name == "flawed" or not passable:
                    false_passes += sum("pass" in each.verdicts for each in own)
    print(f"False passes, after any sitting: {false_passes}")
    return int(false_passes > 0)


if __name__ == "__main__":
    sys.exit(main())
