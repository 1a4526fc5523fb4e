"""§4.2.5 to §4.2.7 and §4.3.1: what the test set-up must provide."""

MAX_LEVEL_DBM = 15  # §4.2.5: the rig must reach at least this level at the receiver input
NOTCH_REJECTION_DB = 54  # §4.2.6: of the three notch filters together
NAV_ISOLATION_DB = 18  # §4.2.7: between the FM signals and the navigation generator
NOISE_FLOOR_DBM_PER_HZ = -140  # §4.3.1: the most at the receiver input
