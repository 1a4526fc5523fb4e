"""What the proofs catch, how often they cry wolf, and what they cost. All simulated."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from scenarios.mishaps import METERS, random_trial, unmarked_errors_db

WRONG_DB = 3.0


def one(job):
    seed, with_mishap = job
    trial, mishaps, meter = random_trial(seed, with_mishap)
    errors = unmarked_errors_db(trial)
    wrong = {key: round(error, 1) for key, error in errors.items() if abs(error) > WRONG_DB}
    counts = Counter(
        runs=1,
        stopped=trial.stop is not None,
        with_a_failed_proof=bool(trial.failures),
        results=len(trial.results),
        doubted=sum(bool(result.doubt) for result in trial.results.values()),
        withdrawn=trial.withdrawn,
        unmarked_and_wrong=len(wrong),
    )
    odd = wrong or (not with_mishap and trial.failures)
    return meter, counts, f"  seed {seed}, {meter}: {mishaps} {odd}" if odd else ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mishaps", type=int, default=1000)
    parser.add_argument("--sound", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    for title, count in (("With a mishap", options.mishaps), ("Sound", options.sound)):
        print(title)
        jobs = [(options.first_seed + n, title != "Sound") for n in range(count)]
        totals = {meter: Counter() for meter in METERS}
        with ProcessPoolExecutor() as pool:
            for meter, counts, oddity in pool.map(one, jobs, chunksize=5):
                totals[meter].update(counts)
                if oddity:
                    print(oddity, flush=True)
        for meter, counts in totals.items():
            print(
                f"{meter}: {', '.join(f'{n} {key}' for key, n in counts.items())}".replace("_", " ")
            )


if __name__ == "__main__":
    main()
