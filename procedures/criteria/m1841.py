"""M.1841-1 Annex 1: what a GBAS receiver can stand.

The equations are taken from their twins in SM.1009-1, whose variables they share.
"""

from dataclasses import replace

from procedures.criteria import sm1009
from procedures.criteria.curve import Curve
from procedures.criteria.sm1009 import Criteria

MINIMUM_FIELD_DBUV_M = 46.0  # as in Annex 2; Annex 1 §3.2.2 has 46.6
REFERENCE_DBM = -72.0
UPPER_BAND_HZ = 112_000_000

LOWEST_FM_HZ, UNDER_BAND_DBM = 88_000_000, -13.0  # 47 CFR 87.151 (c) allows no more under 88 MHz
# dBm against MHz, from 47 CFR 87.151 (c).
UPPER_BAND_LEVELS = Curve(
    (
        ((LOWEST_FM_HZ - 1) / 1e6, UNDER_BAND_DBM),
        (88, 15),
        (104, 15),
        (106, 10),
        (107, 5),
        (107.9, 0),
    )
)

TWIN_EQUATIONS = (
    "GBAS: M.1841 eq. 4, 5, 7, 8, 9, 11, 12 and 13 are taken to be SM.1009 eq. 10, 11, 12, 8, 13, "
    "16, 17 and 18, with Nref = -72 dBm and a minimum field of 46 dB(µV/m)."
)
UPPER_BAND_STAND_IN = (
    "GBAS B2 from 112 MHz: the levels of 47 CFR 87.151, plus Lc, less S and at most +15 dBm, "
    "stand in for M.1841 eq. 10. Under 88 MHz that level is only -13 dBm."
)


def gbas(wanted_hz: int) -> Criteria:
    """B2 depends on the channel (§4.2.4)."""
    twin = sm1009.icao_1998("loc")
    b1 = replace(
        twin.b1,
        reference_dbm=REFERENCE_DBM,
        clause_two="M.1841 eq. 4",
        clause_three="M.1841 eq. 5",
    )
    b2 = replace(twin.b2[0], reference_dbm=REFERENCE_DBM, clause="M.1841 eq. 9")
    notes: tuple[str, ...] = (TWIN_EQUATIONS,)
    if wanted_hz >= UPPER_BAND_HZ:
        b2 = replace(
            b2, levels=UPPER_BAND_LEVELS, frequency_term=None, clause="stand-in for M.1841 eq. 10"
        )
        notes += (UPPER_BAND_STAND_IN,)
    return Criteria(
        name="M.1841 GBAS",
        service="gbas",
        a1=twin.a1,
        a2=twin.a2,
        b1=b1,
        b2=(b2,),
        a1_clause="M.1841 Annex 1 Table 2",
        a2_clause="M.1841 Annex 1 Table 3",
        notes=notes,
    )
