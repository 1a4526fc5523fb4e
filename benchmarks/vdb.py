"""The GBAS demodulator in white noise, against theory. Every result is simulated.

python -m benchmarks.vdb [--seconds 20]
"""

import argparse

from scipy import optimize

from scenarios.bit_errors import measured_bit_error_rate, theory_bit_error_rate

LIMIT_DB = 1.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=20)
    duration_s = parser.parse_args().seconds
    print("Eb/N0 dB   measured     theory   loss dB   bursts with no header")
    losses_db = []
    for eb_n0_db in (10, 12, 14, 15):
        rate, missed = measured_bit_error_rate(eb_n0_db, duration_s)
        ideal_db = optimize.brentq(lambda db, rate=rate: theory_bit_error_rate(db) - rate, 0, 25)
        losses_db.append(eb_n0_db - ideal_db)
        theory = theory_bit_error_rate(eb_n0_db)
        print(f"{eb_n0_db:8}{rate:11.2e}{theory:11.2e}{losses_db[-1]:10.2f}{missed:10.1%}")
    if max(losses_db) > LIMIT_DB:
        raise SystemExit(f"More than {LIMIT_DB} dB from theory.")


if __name__ == "__main__":
    main()
