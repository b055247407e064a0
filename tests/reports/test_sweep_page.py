"""A sweep's report, in a real browser."""

import pytest

import testbed
from tests.reports.support import open_offline
from tests.sweeps.test_answer import by_size, compared, schemes, setting, store

SCRIPT = "<script>alert(1)</script>"
# Of each chart: whether a label sticks out of it or touches another, and its smallest letters.
LABELS = """() => [...document.querySelectorAll('figure svg')].map(svg => {
  const frame = svg.getBoundingClientRect();
  const boxes = [...svg.querySelectorAll('text')].filter(t => t.getAttribute('opacity') !== '0')
    .map(t => Object.assign(t.getBoundingClientRect(), {text: t.textContent}));
  const meet = (a, b) => a.left + 1 < b.right && b.left + 1 < a.right
    && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  return {
    cut: boxes.some(b => b.left < Math.max(0, frame.left - 1)
      || b.right > Math.min(innerWidth, frame.right + 1)),
    collide: boxes.find((a, i) => boxes.slice(0, i).some(b => meet(a, b)))?.text,
    tiny: 11 * frame.width / svg.viewBox.baseVal.width < 9,
  };
})"""


@pytest.mark.parametrize("made", [schemes, by_size])
def test_the_answer_comes_first_and_reads_in_light_dark_and_on_a_phone(page, tmp_path, made):
    testbed.report(store(made(), tmp_path))
    open_offline(page, tmp_path)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    inks = set()
    for scheme, width in (("light", 1200), ("dark", 1200), ("light", 375)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        table = page.locator("table").bounding_box()
        assert table["y"] < 450 and table["x"] + table["width"] <= width
        assert table["y"] < page.locator("figure").first.bounding_box()["y"]
        flaws = page.evaluate(LABELS)
        assert len(flaws) >= 4 and [each for each in flaws if any(each.values())] == []
        inks.add(page.locator("figure text").first.evaluate("t => getComputedStyle(t).fill"))
    assert len(inks) == 2
    assert made is schemes or page.locator("figure text", has_text="16 KiB").count()
    assert page.locator("td.best b").first.inner_text() in ("0.500", "2.75")


def test_a_hostile_value_stays_text(page, tmp_path):
    testbed.report(store(compared(setting(SCRIPT, [1, 2]), setting("\x1b[2J", [3, 4])), tmp_path))
    open_offline(page, tmp_path)
    assert SCRIPT in page.locator("p.answer").first.inner_text()
    assert page.locator("td").first.inner_text() == SCRIPT
