"""The page of `eitherway report`, as headless Chromium renders it.

The page forbids scripts, so a page of ours holds it in frames and measures them from outside.
"""

import csv
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

COLUMN = "</th><img src=x onerror=alert(1)>"
MARKUP = [
    "<script>document.title = 'taken'</script>",
    '"><svg onload="alert(1)">',
    "</td></table></details><h1>&amp;",
    "<!-- '",
]
QUERY = f'SELECT "{COLUMN}", city FROM t AS "<iframe>", one -- </pre><video src=x>'

# An exception in the script leaves the output empty, which fails the fixture.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre id="seen"></pre>
<script>
const report = REPORT;
async function look(width, scheme) {
  const frame = document.createElement("iframe");
  frame.style = `width: ${width}px; height: 800px`;
  // The preference belongs to the whole browser, so each frame's query is fixed instead.
  frame.srcdoc = report.replace("(prefers-color-scheme: dark)",
                                scheme == "dark" ? "(min-width: 0)" : "(max-width: 0)");
  await new Promise(done => { frame.onload = done; document.body.append(frame); });
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  const texts = selector => all(selector).map(element => element.textContent);
  const style = element => frame.contentWindow.getComputedStyle(element);
  const paper = element => style(element).backgroundColor == "rgba(0, 0, 0, 0)"
    ? paper(element.parentElement) : style(element).backgroundColor;
  const width_of = element => element.getBoundingClientRect().width;
  all("details").forEach(details => details.open = true);
  const written = all("body *").filter(element => !element.closest("svg")
    && [...element.childNodes].some(node => node.nodeType == 3 && node.data.trim()));
  return {
    title: page.title,
    tags: all("*").map(element => element.localName),
    attributes: all("*").flatMap(element => element.getAttributeNames()),
    targets: all("a").map(a => !!page.getElementById(a.getAttribute("href").slice(1))),
    sections: all("main > section").map(section => section.id),
    query: texts("#answers pre")[0],
    answers: all(".answers tbody tr").map(row => [...row.cells].map(cell => cell.textContent)),
    names: texts(".sides tbody th"),
    marked: texts("#table-0 .differs"),
    unmarked: texts("#table-0 .sides tbody td:not(.differs)"),
    tints: [paper(all(".differs")[0]), paper(all(".sides tbody td:not(.differs)")[0])],
    bars: [...all("#table-0 .bars")[0].querySelectorAll("span")].map(width_of),
    picture: width_of(all("#graph svg")[0]),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    paper: paper(page.body),
    inks: [...new Set(written.map(element => `${style(element).color} on ${paper(element)}`))],
  };
}
Promise.all([look(1200, "light"), look(1200, "dark"), look(340, "light")]).then(
  ([light, dark, narrow]) => seen.textContent = JSON.stringify({light, dark, narrow}));
</script>
"""


def render(page: Path) -> str:
    """The DOM of a page once it has loaded."""
    chromium = shutil.which("chromium")
    assert chromium, "these tests need `chromium` on PATH"
    command = [
        chromium,
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={page.with_suffix('.profile')}",
        # Chromium refuses to start its sandbox as root.
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        "--dump-dom",
        page.as_uri(),
    ]
    return subprocess.run(command, check=True, capture_output=True, timeout=180).stdout.decode()


@pytest.fixture(scope="module")
def report(binary, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    rows = [["id", COLUMN, "city", "note"], ["1", "plain", "Rome", "-"]]
    rows += [["<b>2", text, "Oslo", "-"] for text in MARKUP]
    rows += [["3", "same", "Bergen", "a"], ["3", "same", "Bergen", "b"]]
    rows += [["3", "same", "Bxrgen", "\x1b[2J\u202e"]]
    rows += [["4", "same", "Lima", "w" * 5000], ["4", "same", "Lima", "m" * 5000]]
    name = "<i onclick='x'>.csv"
    with (folder / name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    (folder / "one.csv").write_text("n\n1\n")
    tables = ["-t", f"t={name}", "-k", "t=id", "-t", "one.csv"]
    command = [binary, "report", "-o", "report.html", *tables, QUERY]
    subprocess.run(command, cwd=folder, check=True, timeout=60)
    return folder / "report.html"


@pytest.fixture(scope="module")
def views(report):
    source = json.dumps(report.read_text(encoding="utf-8")).replace("<", "\\u003c")
    probe = report.with_name("probe.html")
    probe.write_text(PROBE.replace("REPORT", source), encoding="utf-8")
    seen = re.search(r'<pre id="seen">(.*?)</pre>', render(probe), re.DOTALL)
    return json.loads(html.unescape(seen[1]))


def test_the_file_opens_by_itself(report):
    dom = render(report)
    assert "<title>Answers and key conflicts · eitherway</title>" in dom
    assert dom.count("<h1>") == dom.count("<svg") == 1
    assert "3 of 4 keys in conflict" in dom
    assert "url(" not in dom and "@import" not in dom


def test_hostile_text_stays_text(views):
    page = views["light"]
    assert page["title"].endswith("eitherway")
    assert not {"script", "img", "iframe", "video", "link"} & set(page["tags"])
    assert not [name for name in page["attributes"] if name.startswith(("on", "src"))]
    assert page["sections"] == ["answers", "triage", "reasons", "graph", "table-0", "table-1"]
    assert page["query"].strip() == QUERY
    assert COLUMN in page["names"]
    assert {*MARKUP, r"\u{1b}[2J\u{202e}"} <= set(page["marked"])


def test_answers_link_to_their_reasons(views):
    page = views["light"]
    expected = [["possible why?", text, "Oslo", "0.2500"] for text in MARKUP]
    expected += [["possible why?", "same", "Bergen", "0.6667"]]
    expected += [["possible why?", "same", "Bxrgen", "0.3333"]]
    expected += [["certain", "plain", "Rome", "1.0000"], ["certain", "same", "Lima", "1.0000"]]
    assert sorted(page["answers"]) == sorted(expected)
    assert page["targets"] and all(page["targets"])


def test_differences_and_charts_are_drawn(views):
    page = views["light"]
    assert "Bxrgen" in page["marked"]
    assert page["unmarked"] == ["Bergen", "Bergen"]
    assert page["tints"][0] != page["tints"][1]
    longest = page["bars"][0]
    assert longest > 100
    assert page["bars"] == pytest.approx([longest, longest / 2, longest / 2], abs=1)
    assert page["picture"] > 100


@pytest.mark.parametrize("view", ["light", "narrow"])
def test_the_page_never_scrolls_sideways(views, view):
    assert views[view]["overflow"] == 0


def luminance(colour: str) -> float:
    """The relative luminance of `rgb(r, g, b)`, as WCAG 2 defines it."""
    channels = [int(part) / 255 for part in re.findall(r"\d+", colour)]
    r, g, b = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels)
    return 0.2126 * r + 0.7152 * g + 0.0722 * b


@pytest.mark.parametrize("view", ["light", "dark"])
def test_all_text_has_enough_contrast(views, view):
    page = views[view]
    assert (luminance(page["paper"]) < 0.1) == (view == "dark")
    assert len(page["inks"]) > 5
    for pair in page["inks"]:
        darker, lighter = sorted(map(luminance, pair.split(" on ")))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, pair
