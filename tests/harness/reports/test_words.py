import re
from string import Formatter

import pytest

from harness.reports.model.cautions import Caution
from harness.reports.model.results import COLUMNS
from harness.reports.text.words import Words, catalogue
from instruments.quantities import Channel, NavSignal, Programme, Service
from instruments.rig import hand_work
from procedures.judging.verdict import Verdict
from procedures.model.points import Mechanism, Outcome
from procedures.proofs import findings as evidence

SPANISH = Words("es")
LOC, VOR = Channel(Service.LOC, 108_100_000), Channel(Service.VOR, 112_000_000)


def fields(template):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name}


def test_both_languages_take_the_same_values():
    for section in catalogue().keys() - {"recorded", "finding"}:
        for key, (english, spanish) in catalogue()[section].items():
            assert fields(english) == fields(spanish), f"{section}.{key}"


def test_a_services_own_text_replaces_one_and_asks_for_no_more_values():
    for voice, sections in catalogue("service_words").items():
        for section, texts in sections.items():
            for key, (english, spanish) in texts.items():
                assert fields(english) == fields(spanish), f"{voice}.{section}.{key}"
                if section != "reading" and key not in ("unverified", "caveat"):
                    assert fields(english) <= fields(catalogue()[section][key][0])


def test_every_kind_of_evidence_has_its_spanish():
    assert [code for code in evidence._TEXTS if not SPANISH.has(f"finding.{code}")] == []


def test_every_column_and_word_has_a_text():
    groups = {"column": COLUMNS, "outcome": Outcome, "verdict": Verdict, "mechanism": Mechanism}
    keys = [f"{section}.{name}" for section, names in groups.items() for name in names]
    assert [key for key in keys if not SPANISH.has(key)] == []


def test_numbers():
    assert SPANISH.number(-20.25) == "−20,25"
    assert SPANISH.mhz(108_050_000) == "108,05"
    assert Words("en").number(-0.04, "+.1f") == "0.0"


@pytest.mark.parametrize(
    "action",
    [
        hand_work.tune_receiver(LOC),
        hand_work.tune_receiver(VOR),
        hand_work.tune_notches(108_100_000),
        hand_work.tune_receiver(Channel(Service.COM, 118_008_333)),
        hand_work.set_squelch(True),
        hand_work.set_squelch(False),
        hand_work.connect_path("a1"),
        hand_work.connect_path("main"),
        hand_work.connect_load("receiver"),
        hand_work.supply_programme("f1", Programme(True, 50)),
        hand_work.supply_programme("f2", Programme(False, 75)),
        hand_work.set_nav(None),
        hand_work.set_nav(NavSignal(LOC, -57.5, 0.093)),
        hand_work.set_nav(NavSignal(VOR, -50.0)),
    ],
    ids=lambda action: action.text[:30],
)
def test_operator_steps_are_put_into_spanish(action):
    said = SPANISH.recorded(action.text)
    assert not re.findall(r"\b(?:the|to|with|at|is|on|noise|peak|course|localizer)\b|\d\.\d", said)
    assert re.findall(r"\d+", said) == re.findall(r"\d+", action.text)


def test_a_finding_with_no_code_keeps_its_recorded_text():
    caution = Caution("rig", {"clause": "4.2.6", "text": "the notches reject 36 dB"})
    assert caution.text(SPANISH) == "El banco no cumple el §\xa04.2.6: the notches reject 36 dB."
