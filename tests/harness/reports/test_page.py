import json
import re
import statistics

import pytest

from scenarios.command import navbench
from tests.browser import open_page
from tests.harness.reports.runs import HOSTILE_NAME, copy_run, csv_rows, journal_lines


def test_the_page_on_screen_and_on_paper(quick):
    with open_page(quick / "report.html") as page:
        for section in ("#verdict", "#margin-plots", "#cautions"):
            box = page.locator(section).bounding_box()
            assert box["y"] + box["height"] < 900
        assert page.locator("#margins").inner_text().count("no ICAO limit") == 4
        assert "Positive is better" in page.locator("#margins").inner_text()
        assert page.locator("#plots figure > svg").count() == 16
        assert page.locator("[data-table^=cuadro] tbody tr").count() == 62
        assert "SMA100B" in page.locator("#provenance").inner_text()
        _check_a_points_samples(page, quick)

        page.emulate_media(media="print")
        page.set_viewport_size({"width": round(180 / 25.4 * 96), "height": 1000})
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        pdf = page.pdf(prefer_css_page_size=True, page_ranges="1")
    size_pt = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf).groups()
    assert list(map(float, size_pt)) == pytest.approx([595, 842], abs=1)
    assert (quick / "report.html").read_text(encoding="utf-8").count('role="img"') == 19


def _check_a_points_samples(page, folder):
    point_id = "loc_b1_108.1_-86dBm_106.5_104.9_50us"
    records = [json.loads(line) for line in journal_lines(folder) if point_id.encode() in line]
    own = [record for record in records if record.get("point_id") == point_id]
    dwells = [record for record in own if record["type"] == "dwell"]
    page.locator(f'td.level[data-point="{point_id}"]').click()
    dialog = page.locator("dialog")
    dialog.wait_for()
    assert dialog.locator(".dwell").count() == len(dwells)
    for dwell in (-1, 0):
        dialog.locator(".order button").nth(dwell).click()
        samples_ua = dwells[dwell]["deflection_ua"]
        shown = re.search(r"2σ \(µA\): ([\d.]+)", dialog.inner_text())
        assert float(shown[1]) == pytest.approx(2 * statistics.stdev(samples_ua), abs=0.01)
        trace = dialog.locator(".trace").get_attribute("points").split()
        heights = [-float(pair.split(",")[1]) for pair in trace]
        assert statistics.correlation(heights, samples_ua) > 0.999
    page.keyboard.press("Escape")


def test_a_hostile_name_stays_text_and_a_failure_is_marked(failing):
    rows = csv_rows(failing / "results.csv")
    failed = [row for row in rows if (row["verdict"], row["purpose"]) == ("fail", "threshold")]
    with open_page(failing / "report.html") as page:
        assert page.locator("#receiver").inner_text() == HOSTILE_NAME
        assert page.title().startswith(HOSTILE_NAME)
        assert page.locator("img").count() == 0
        assert "Fail" in page.locator("#verdict strong").inner_text()
        assert page.locator("td.level.fail").count() == len(failed) == 5
        page.locator("#checks tr[data-point]").first.press("Enter")
        page.locator("dialog .trace").wait_for(state="attached")


def test_the_spanish_page_has_no_english_and_no_decimal_point(rig_limited, tmp_path):
    navbench("report", copy_run(rig_limited, tmp_path), "--lang", "es")
    with open_page(tmp_path / "report.html") as page:
        page.locator("td.level[data-point]").first.click()
        page.locator("dialog").wait_for()
        text = page.locator("body").inner_text()
        figures = page.locator("#margins, table.grid tbody, figure, dialog").all_text_contents()
    assert "El banco no cumple el §\xa04.2.5: el banco alcanza de" in text
    assert not re.findall(r"(?i)\b(?:the|threshold|limit|rig|wanted|pass|and|by|level)\b", text)
    assert not re.findall(r"\d\.\d", " ".join(figures))
