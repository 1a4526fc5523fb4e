"""§5.3.1.3 and §5.4.1.3: the levels of the wanted signal, in dBm at the receiver input."""

LOCALIZER_LEVELS_DBM = (-98.0, -86.0, -70.0, -55.0)  # §5.3.1.3 b
LOCALIZER_REFERENCE_DBM = -86.0  # §5.3.1.3 note 1: the reference of ICAO and DO-195
VOR_LEVELS_DBM = (-93.0, -79.0, -63.0, -48.0)  # §5.4.1.3 b
VOR_REFERENCE_DBM = -79.0  # §5.4.1.3 note 1
