import ast
import json
import re
from pathlib import Path
from string import Formatter

import pytest

from harness.journal.notes import revived, with_notes
from harness.reports.model.cautions import Caution
from harness.reports.model.results import COLUMNS
from harness.reports.text.words import Words, catalogue, catalogue_of
from instruments.notes import Note
from instruments.quantities import Channel, NavSignal, Programme, Service
from instruments.rig import hand_work
from instruments.rig.hand_work import LOADS
from instruments.rig.stimulus import ProofFailed
from procedures.judging.verdict import Verdict
from procedures.model.points import Mechanism
from procedures.model.results import Outcome
from procedures.services.registry import SERVICES

SPANISH = Words("es")
LOC, VOR = Channel(Service.LOC, 108_100_000), Channel(Service.VOR, 112_000_000)


def fields(template):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name}


def additions(service):
    return {
        key: texts for key, texts in catalogue_of(service).items() if key not in ("about", "note")
    }


def test_both_languages_take_the_same_values():
    for sections in (catalogue(), *map(additions, SERVICES.values())):
        for section, texts in sections.items():
            for key, (english, spanish) in texts.items():
                assert fields(english) == fields(spanish), f"{section}.{key}"


def test_a_services_own_text_replaces_one_and_asks_for_no_more_values():
    own = {name: catalogue_of(each).get("about", {}) for name, each in SERVICES.items()}
    for voice, sections in (catalogue("outside_sm1140") | own).items():
        for section, texts in sections.items():
            for key, (english, spanish) in texts.items():
                assert fields(english) == fields(spanish), f"{voice}.{section}.{key}"
                if section != "reading" and key not in ("unverified", "caveat"):
                    assert fields(english) <= fields(catalogue()[section][key][0])


def notes_in_the_source():
    """The code of each Note, and the names of its values, or None where they are not spelt out."""
    for package in ("harness", "procedures", "instruments"):
        for path in (Path(__file__).parents[3] / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if getattr(getattr(node, "func", None), "id", "") in ("Note", "AssumedIdentity"):
                    names = {each.arg for each in node.keywords}
                    yield node.args[0].value, None if None in names else names


def test_every_note_has_a_spanish_text_that_asks_only_for_its_values():
    spanish = catalogue("notes")["note"].copy()
    for service in SERVICES.values():
        spanish |= catalogue_of(service).get("note", {})
    notes = list(notes_in_the_source())
    assert {code for code, _ in notes} == set(spanish)
    for code, names in notes:
        assert names is None or {name for name, _ in fields(spanish[code])} <= names, code


def test_a_journalled_sentence_is_put_into_spanish_by_its_code_whatever_its_english():
    what = Note(
        "wrong_level", "reworded", due=-15.5, meter=LOADS["analyser"], found=-21.0, path="f2"
    )
    stored = json.dumps(
        with_notes({"type": "failed", "message": ProofFailed("levels f2", what).note})
    )
    said = SPANISH.recorded(revived(json.loads(stored))["message"])
    assert said.startswith("niveles f2: se esperaban −15,5 dBm en el analizador, y se vio −21. ")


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
    """By its code, and also as the bare sentence that an older journal has."""
    said = SPANISH.recorded(action.text)
    assert not re.findall(r"\b(?:the|to|with|at|is|on|noise|peak|course|localizer)\b|\d\.\d", said)
    assert re.findall(r"\d+", said) == re.findall(r"\d+", action.text)
    assert SPANISH.recorded(str(action.text)) == said.replace("−", "-")


def test_a_finding_with_no_code_keeps_its_recorded_text():
    caution = Caution("rig", {"clause": "4.2.6", "text": "the notches reject 36 dB"})
    assert caution.text(SPANISH) == "El banco no cumple el §\xa04.2.6: the notches reject 36 dB."
