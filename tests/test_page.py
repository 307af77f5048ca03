"""The web page, driven in Chromium: $CHROMIUM, or the one on PATH."""

import gzip
import os
import shutil
import subprocess
import sys
from random import Random

import pytest
from playwright.sync_api import expect, sync_playwright
from sequences import ADAPTER, fastq_record, random_letters

# Keeps the browser from calling home.
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
DROP = """([selector, name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    const options = { dataTransfer, bubbles: true, cancelable: true };
    document.querySelector(selector).dispatchEvent(new DragEvent("drop", options));
}"""

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "install Chromium, or set CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a server's page. A script error, a policy violation or a foreign request fails."""
    context = browser.new_context(viewport={"width": 1200, "height": 900})
    faults = []

    def visit(server):
        page = context.new_page()
        ours = (server.url, f"blob:{server.url}")
        page.on("pageerror", faults.append)
        page.on("console", lambda note: "Content Security" in note.text and faults.append(note))
        page.on("request", lambda request: request.url.startswith(ours) or faults.append(request))
        page.goto(server.url)
        expect(page.get_by_label("Adapters")).to_be_checked()
        return page

    yield visit
    context.close()
    assert not faults


@pytest.fixture
def page(visit, server):
    return visit(server)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def screen(page, **pasted):
    for side, text in pasted.items():
        page.fill(f"#{side}", text)
    press(page, "Screen")


def choose_targets(page, name, text):
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    page.set_input_files("#targets-side input[type=file]", file)


def wait_for_the_end(page):
    expect(page.locator("#status")).to_contain_text(" from ")


def rows(page):
    """The rows in view, each as {heading: text}."""
    headings = page.locator("#hits th").all_text_contents()
    cells = page.locator("#hits tr[aria-selected]").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return [dict(zip(headings, row, strict=True)) for row in cells]


def download(page, format_name):
    page.select_option("#format", format_name)
    with page.expect_download() as started:
        press(page, "Download")
    return started.value.path().read_text()


@pytest.mark.parametrize(
    ("job", "arguments"),
    [
        ("Adapters", "adapters.fa reads.fq --min-score 20"),
        ("Primers", "primers.fa genome.fa --min-fraction 0.8 --mode infix --all-hits"),
        ("Barcodes", "barcodes.fa barcoded.fq --min-score 22 --best --min-margin 3 --ends 150"),
        ("Protein search", "proteins.fa protein_db.fa --top 5 --mask low_complexity"),
    ],
)
def test_each_example_shows_the_hits_of_the_command_line(page, swsieve, examples, job, arguments):
    queries, targets, *flags = arguments.split()
    hits = swsieve.hits("screen", "-q", examples / queries, examples / targets, *flags)

    page.get_by_text(job, exact=True).click()
    press(page, "Load an example")

    expect(page.locator("#status")).to_contain_text(f"{len(hits)} hits from")
    assert len(hits) >= 5
    cells = page.locator("#hits td")
    assert not cells.evaluate_all("all => all.some(cell => cell.scrollWidth > cell.clientWidth)")
    for row, hit in zip(rows(page), hits, strict=True):
        assert (row["Query"], row["Target"]) == (hit["query"], hit["target"])
        assert (row["Score"], row["Strand"] == "+") == (str(hit["score"]), hit["strand"] == "+")
        for side in ("query", "target"):
            assert row[f"On {side}"] == f"{hit[f'{side}_start'] + 1:,}–{hit[f'{side}_end']:,}"
        assert float(row.get("E-value", 0)) == pytest.approx(hit.get("evalue", 0), 0.06, 0)
        assert row.get("Margin") == (str(hit["margin"]) if "margin" in hit else None)


def test_a_click_shows_the_alignment_and_its_place(page):
    damaged = ADAPTER[:10] + "T" + ADAPTER[11:22] + ADAPTER[23:]
    screen(page, queries=ADAPTER, targets=f">a\n{ADAPTER}\n>b\n{'C' * 67}{damaged}\n")
    page.get_by_role("gridcell", name="b", exact=True).click()
    expect(page.locator("#detail pre .mismatch")).to_have_text([ADAPTER[10], "T"])
    expect(page.locator("#detail pre .gap")).to_have_text([ADAPTER[22], "-"])
    site, track = (page.locator(part).bounding_box() for part in (".site", ".track"))
    assert (site["x"] - track["x"]) / track["width"] == pytest.approx(0.67, abs=0.01)


def test_a_dropped_gzip_file(page, examples):
    zipped = gzip.compress((examples / "reads.fq").read_bytes())
    page.evaluate(DROP, ["#targets", "reads.fq.gz", list(zipped)])
    expect(page.locator("#targets-side")).to_contain_text("reads.fq.gz")
    page.fill("#min_score", "40")
    screen(page, queries=ADAPTER)
    wait_for_the_end(page)
    assert [row["Target"] for row in rows(page)] == ["read7", "read18", "read26", "read41"]


@pytest.mark.parametrize("good_reads", [1, 60_000], ids=["at once", "after the reply began"])
def test_a_malformed_file_is_explained_beside_it(page, good_reads):
    choose_targets(page, "cut.fq", fastq_record("r", ADAPTER) * good_reads + "@last\nACGT\n+\nII")
    screen(page, queries=ADAPTER)
    expect(page.locator("#targets-error")).to_contain_text(f"cut.fq, record {good_reads + 1}")
    expect(page.locator("#results")).to_be_hidden()


def test_a_bad_parameter_is_explained_beside_it(page):
    page.get_by_text("Scoring and selection").click()
    page.fill("#gap_extend", "0")
    page.get_by_text("Scoring and selection").click()
    screen(page, queries=ADAPTER, targets=ADAPTER)
    expect(page.locator("#gap_extend-error")).to_contain_text("gap_extend must be")
    expect(page.locator("#gap_extend")).to_be_focused()


def test_a_matrix_can_be_pasted(page):
    page.get_by_text("Scoring and selection").click()
    page.fill("#matrix", "  W E\nW 30 0\nE 0 1\n")
    screen(page, queries="WEW", targets="EWEWE")
    wait_for_the_end(page)
    assert [row["Score"] for row in rows(page)] == ["61"]


def test_a_key_is_asked_for_and_opens_the_stored_sets(visit, start_server, examples):
    page = visit(start_server("--api-key", "sesame", "--set", f"reads={examples / 'reads.fq'}"))
    expect(page.locator("#key")).to_be_focused()
    page.fill("#key", "barley")
    press(page, "Use key")
    expect(page.locator("#key-error")).to_contain_text("wrong")
    page.fill("#key", "sesame")
    press(page, "Use key")
    page.get_by_label("Stored set of targets").select_option("reads")
    screen(page, queries=ADAPTER)
    expect(page.locator("#status")).to_contain_text("100 targets")
    expect(page.locator("#key")).to_be_hidden()
    snippets = page.locator("#snippets").text_content()
    assert "target_set=reads" in snippets and "sesame" not in snippets


def test_an_id_is_text_and_never_markup(page):
    ids = ["<script>window.broken=1</script>", "<img/src=x/onerror=window.broken=1>"]
    screen(page, queries=f">{ids[0]}\n{ADAPTER}", targets=f">{ids[1]}\n{ADAPTER}")
    expect(page.locator("#detail h2")).to_have_text(" on ".join(ids))
    assert [[row["Query"], row["Target"]] for row in rows(page)] == [ids]
    assert page.locator("main script, main img").count() == 0
    assert page.evaluate("window.broken") is None
    assert "default-src 'none'" in page.request.get(page.url).headers["content-security-policy"]


def test_the_slider_narrows_the_table_and_the_downloads(page, swsieve, examples):
    press(page, "Load an example")
    wait_for_the_end(page)
    page.fill("#cut", "40")
    files = examples / "adapters.fa", examples / "reads.fq"
    command = ["screen", "-q", *files, "--min-score", 40]
    assert len(rows(page)) == len(swsieve.hits(*command))
    for name in page.locator("#format option").all_text_contents():
        expected = swsieve(*command, "--format", name).stdout
        assert sorted(download(page, name).splitlines()) == sorted(expected.splitlines())


def test_the_snippets_run_and_give_the_same_hits(page, root):
    press(page, "Load an example")
    wait_for_the_end(page)
    screen(page, queries=f">it's\n{ADAPTER}\n")
    expect(page.locator("#status")).to_contain_text("1 query")
    table = download(page, "tsv")
    env = os.environ | {"PYTHONPATH": str(root / "client/python/src"), "no_proxy": "127.0.0.1"}

    def run(interpreter, snippet):
        code = page.locator(snippet).text_content()
        return subprocess.check_output([interpreter, "-c", code], cwd=root, env=env, text=True)

    assert run("sh", "#curl") == table
    hits = [line.split("\t") for line in table.splitlines()[1:]]
    printed = [line.split() for line in run(sys.executable, "#python").splitlines()]
    assert printed == [[hit[0], hit[1], hit[3], hit[11]] for hit in hits] != []


def test_a_hundred_thousand_hits_are_sorted_and_walked_by_keyboard(page):
    reads = "".join(f">r{n}\n{ADAPTER[: 12 + n % 20]}\n" for n in range(100_000))
    choose_targets(page, "many.fa", reads)
    screen(page, queries=ADAPTER)
    expect(page.locator("#status")).to_contain_text("100,000 hits from")
    page.get_by_role("button", name="Score").press("Enter")
    assert [(row["Target"], row["Score"]) for row in rows(page)[:2]] == [
        ("r19", "62"),
        ("r39", "62"),
    ]
    page.keyboard.press("End")
    page.keyboard.press("ArrowUp")
    expect(page.locator("#detail h2")).to_contain_text("on r99960")
    expect(page.locator("#hits [aria-selected=true]")).to_be_in_viewport()
    assert len(rows(page)) < 100
    page.get_by_role("button", name="Target", exact=True).click()
    assert [row["Target"] for row in rows(page)[8:12]] == ["r8", "r9", "r10", "r11"]


def test_a_long_run_can_be_cancelled(visit, start_server):
    page = visit(start_server("--kernel", "scalar", "--device", "cpu", "--threads", 1))
    rng = Random(1)
    choose_targets(page, "slow.fa", f">t\n{random_letters(rng, 1000)}\n" * 5000)
    screen(page, queries=random_letters(rng, 5000))
    expect(page.locator("#progress")).to_be_visible()
    press(page, "Cancel")
    expect(page.locator("#status")).to_contain_text("Cancelled")
    expect(page.locator("#run")).to_be_focused()


def test_a_narrow_screen_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 700})
    press(page, "Load an example")
    wait_for_the_end(page)
    expect(page.locator("#hits")).to_be_in_viewport()
    for fold in page.locator("summary").all():
        fold.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
