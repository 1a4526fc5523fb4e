import pytest

from harness.config.bench import load_bench
from harness.config.plan import load_plan
from scenarios.command import navbench
from scenarios.files import write_bench

POINT = '[[points]]\nservice = "loc"\ntest = "{}"\nwanted_mhz = {}\nfm_mhz = [{}]\n'


def refusal(tmp_path, *arguments):
    outcome = navbench("run", *arguments, "--out", tmp_path / "run")
    assert outcome.status == 2
    assert not (tmp_path / "run").exists()
    return outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("serach = 'adaptive'", "unknown key serach. Did you mean search?"),
        ("[dwell]\nsample = 60", "unknown key dwell.sample. Did you mean samples?"),
        ("[dwell]\nsamples = 49", "dwell.samples = 49: SM.1140 §4.2.13 needs at least 50"),
        ("[dwell]\nsettle_s = true", "must be a number"),
        ("[dwell]\nsettle_s = nan", "finite"),
        ("[dwell]\nsettle_s = 1,5", "decimals with a point"),
        ("[loc]\nwanted_mhz = [1081]", "Did you mean 108.1"),
        ("[loc]\nwanted_mhz = [108.3]", "Choose from 108.1, 108.15"),
        ("[loc]\nwanted_dbm = [86]", "loc.wanted_dbm[1] = 86"),
        ("services = 'loc'", "square brackets"),
        (POINT.format("b2", 1081, 107.9), "points[1].wanted_mhz = 1081"),
        (POINT.format("b2", 113.1, 107.9), "outside the loc band"),
        (POINT.format("b2", 108.2, 107.9), "not a loc channel"),
        (POINT.format("b2", 108.1, 86), "outside the FM band"),
        (POINT.format("b1", 108.1, 107.9), "two or three"),
        (POINT.format("b1", 108.1, "106.5, 105.0"), "product of fm_mhz is 108.0"),
        (POINT.format("b1", 108.1, "104.9, 106.5"), "falling order"),
        ("precision_db = 1\ncriterion = '7.5ua'", "needs the two-sigma"),
        ("format = 2", "Upgrade navbench"),
        ("", "empty"),
        ("#" * 2_000_001, "larger than the limit"),
        (
            f"[loc]\nwanted_dbm = {[-20 - n / 2 for n in range(200)]}\n"
            f"[vor]\nwanted_dbm = {[-20 - n / 2 for n in range(200)]}",
            "more than 50,000",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_plan_is_refused_by_name(tmp_path, text, words):
    path = tmp_path / "bad.toml"
    path.write_text(text, encoding="utf-8")
    message = refusal(tmp_path, path)
    assert str(path) in message
    assert words in message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"instruments": {"f1": {"adress": "x"}}}, "instruments.f1.adress. Did you mean address?"),
        ({"instruments": {"f1": {"driver": "hp8656"}}}, "hp8657b"),
        ({"instruments": {"f2": {"address": "gpib::7"}}}, "both at"),
        ({"instruments": {"nav": {"address": "seven"}}}, "not a VISA address"),
        ({"instruments": {"nav": None}}, "instruments.nav is missing"),
        ({"rig": {"f3": None}}, "go together"),
        ({"rig": {"f3": None}, "instruments": {"f3": None}}, "no instruments.f3"),
        ({"instruments": {"f1": {"max_deviation_khz": 200}}}, "max_deviation_khz is 200"),
        ({"receiver": {"max_duty": 0.5, "max_hot_s": 10}}, "may last 11.5 s"),
        ({"rig": {"a1": None}}, "no rig.a1"),
        ({"rig": {"f1": {"loss_db": -16}}}, "rig.f1.loss_db = -16"),
        ({"rig": {"nav": {"loss_db": 100}}}, "from instruments.nav, outside"),
        ({"simulation": {"control": "nowhere"}}, "simulation.control"),
    ],
)
def test_a_bad_bench_is_refused_by_name(tmp_path, changes, words):
    path = write_bench(tmp_path, **changes)
    message = refusal(tmp_path, "--bench", path)
    assert path.name in message
    assert words in message


@pytest.mark.parametrize(
    "arguments",
    [
        ["nothing"],
        ["--bench", "nothing"],
        ["--receiver", "nothing"],
        ["--search", "binary"],
        ["--service", "dme"],
        ["--wanted-dbm", "nan"],
        ["--lang", "fr"],
    ],
)
def test_a_bad_option_is_refused(tmp_path, arguments):
    assert arguments[-1] in refusal(tmp_path, *arguments)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_plan_reads_the_same_however_it_is_saved(tmp_path, encoding):
    path = tmp_path / "plan.toml"
    text = 'Name = "Año"\r\nTests = ["B2"]\r\n[DWELL]\r\nsettle_s = "2,5"\r\n'
    path.write_bytes(text.encode(encoding))
    plan = load_plan(path)
    assert (plan.name, plan.method.dwell.settle_s) == ("Año", 2.5)
    assert {point.test for point in plan.points} == {"b2"}


def test_another_code_page_is_refused_and_not_guessed(tmp_path):
    path = tmp_path / "plan.toml"
    path.write_bytes('\nname = "Приёмник"'.encode("cp1251"))
    assert "line 2" in refusal(tmp_path, path)


def test_options_narrow_a_plan_and_replace_its_levels():
    points = load_plan("sm1140", services=["vor"], tests=["a2"], wanted_dbm=[-80]).points
    assert {(p.service, p.test, p.wanted_dbm) for p in points} == {("vor", "a2", -80)}


def test_init_writes_files_that_load_and_overwrites_nothing(tmp_path):
    assert navbench("init", tmp_path).status == 0
    assert load_plan(tmp_path / "plan.toml").points == load_plan("sm1140").points
    assert load_bench(tmp_path / "bench.toml").file.simulation is None
    shown = navbench("plan", tmp_path / "plan.toml", "--bench", tmp_path / "bench.toml")
    assert "1,636 threshold points" in shown.out
    assert "Tune the notches to 108.10 MHz" in shown.out
    (tmp_path / "plan.toml").write_text("mine", encoding="utf-8")
    assert navbench("init", tmp_path).status == 2
    assert (tmp_path / "plan.toml").read_text(encoding="utf-8") == "mine"
