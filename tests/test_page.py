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

PROTEIN = "MQIFVKTLTGKTITLEVEPSDTIENVKAKIQDKEGIPPDQQRLIFAGKQLEDGRTLSDYNIQKESTLHLVLRLRGG"
# Keeps the browser from calling home.
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
DROP = """([selector, name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    const options = { dataTransfer, bubbles: true, cancelable: true };
    document.querySelector(selector).dispatchEvent(new DragEvent("drop", options));
}"""

UPLOADS = "performance.getEntries().filter(({ name }) => name.endsWith('/v1/screen')).length"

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
    context = browser.new_context(viewport={"width": 1280, "height": 900})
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
        "rows => rows.map(row => [...row.cells].map(cell => cell.firstChild?.data))"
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
        ("Primers", "primers.fa genome.fa --max-mismatches 2 --exact-end 3 --overlapping"),
        ("CRISPR guides", "guides.fa genome.fa --max-mismatches 4 --exact-end 3 --overlapping"),
        (
            "Barcodes",
            "barcodes.fa barcoded.fq --mode infix --match 2 --mismatch -2 --gap-open 0 "
            "--gap-extend 2 --min-score 28 --best --min-margin 4 --ends 150",
        ),
        ("Protein search", "proteins.fa protein_db.fa --top 5 --mask low_complexity"),
        (
            "Genes in DNA",
            "proteins.fa contig.fa --translate targets --all-hits --max-evalue 1e-5 "
            "--mask low_complexity --stream queries",
        ),
    ],
)
def test_each_example_shows_the_hits_of_the_command_line(page, swsieve, examples, job, arguments):
    queries, targets, *flags = arguments.split()
    hits = swsieve.hits("screen", "-q", examples / queries, examples / targets, *flags)

    page.get_by_text(job, exact=True).click()
    press(page, "Load an example")

    expect(page.locator("#status")).to_contain_text(f"{len(hits)} hits from")
    assert len(hits) >= 3
    cells = page.locator("#hits td:not(.id), #hits")
    assert not cells.evaluate_all("all => all.some(cell => cell.scrollWidth > cell.clientWidth)")
    for row, hit in zip(rows(page), hits, strict=True):
        assert (row["Query"], row["Target"]) == (hit["query"], hit["target"])
        assert (row["Score"], row["Strand"] == "+") == (str(hit["score"]), hit["strand"] == "+")
        for side in ("query", "target"):
            assert row[f"On {side}"] == f"{hit[f'{side}_start'] + 1:,}–{hit[f'{side}_end']:,}"
        assert float(row.get("E-value", 0)) == pytest.approx(hit.get("evalue", 0), 0.06, 0)
        for field in ("margin", "edits", "frame"):
            assert row.get(field.title()) == (str(hit[field]) if field in hit else None)


def test_a_click_shows_the_alignment_and_its_place(page):
    damaged = ADAPTER[:10] + "T" + ADAPTER[11:22] + ADAPTER[23:]
    screen(page, queries=ADAPTER, targets=f">a\n{ADAPTER}\n>b\n{'C' * 67}{damaged}\n")
    page.get_by_role("gridcell", name="b", exact=True).click()
    expect(page.locator("#detail pre .mismatch")).to_have_text([ADAPTER[10], "T"])
    expect(page.locator("#detail pre .gap")).to_have_text([ADAPTER[22], "-"])
    site, track = (page.locator(part).bounding_box() for part in (".site", ".track"))
    assert (site["x"] - track["x"]) / track["width"] == pytest.approx(0.67, abs=0.01)


def test_a_reverse_hit_counts_down_on_the_query_or_on_translated_dna(page):
    screen(page, queries="AAAACCCGGTACGT", targets="GGACGTACCGGGTTTT")
    wait_for_the_end(page)
    lines = [
        "query  14 ACGTACCGGGTTTT 1",
        "          ||||||||||||||",
        "target  3 ACGTACCGGGTTTT 16",
    ]
    assert page.locator("#detail pre").text_content().splitlines() == lines
    page.get_by_text("Genes in DNA", exact=True).click()
    page.fill("#max_evalue", "0.01")
    screen(page, queries="MWFHC", targets="GACAATGAAACCACAT")
    expect(page.locator("#detail")).to_contain_text("frame -1")
    lines = [
        "query   1  M  W  F  H  C  5",
        "           |  |  |  |  | ",
        "target 16 ATGTGGTTTCATTGT 2",
    ]
    assert page.locator("#detail pre").text_content().splitlines() == lines


def test_descriptions_are_shown(page):
    screen(page, queries=ADAPTER, targets=f">a from the second lane\n{ADAPTER}\n")
    expect(page.locator("#hits tbody")).to_contain_text("a from the second lane")
    expect(page.locator("#detail")).to_contain_text("a: from the second lane")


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
    assert page.evaluate(UPLOADS) == 1


def test_a_bad_parameter_is_explained_beside_it(page):
    page.get_by_text("Scoring and selection").click()
    page.fill("#gap_extend", "0")
    page.get_by_text("Scoring and selection").click()
    screen(page, queries=ADAPTER, targets=ADAPTER)
    expect(page.locator("#gap_extend-error")).to_contain_text("gap_extend must be")
    expect(page.locator("#gap_extend")).to_be_focused()


def test_a_fraction_in_place_of_a_count_is_explained_in_plain_words(page):
    page.fill("#min_score", "20.5")
    screen(page, queries=ADAPTER, targets=ADAPTER)
    expect(page.locator("#min_score-error")).to_have_text("Lowest score must be a whole number.")


@pytest.mark.parametrize(
    ("query", "words"), [(PROTEIN, "“Genes in DNA”"), ("ACGTACGTAXGTACGT", "letter 10")]
)
def test_a_query_that_is_no_dna_is_blamed_under_a_dna_job(page, query, words):
    screen(page, queries=query, targets=ADAPTER)
    expect(page.locator("#queries-error")).to_contain_text(words)
    expect(page.locator("#targets-error")).to_be_empty()


def test_dna_on_either_side_of_a_protein_search_is_pointed_out(page):
    page.get_by_text("Protein search", exact=True).click()
    screen(page, queries=ADAPTER, targets=PROTEIN)
    expect(page.locator("#warnings")).to_contain_text("the queries look like DNA")
    screen(page, queries=PROTEIN, targets=ADAPTER)
    expect(page.locator("#targets-error")).to_contain_text("the targets look like DNA")


def test_a_file_that_has_changed_is_named(page, tmp_path):
    reads = tmp_path / "reads.fa"
    reads.write_text(f">a\n{ADAPTER}\n")
    page.set_input_files("#targets-side input[type=file]", reads)
    screen(page, queries=ADAPTER)
    wait_for_the_end(page)
    reads.write_text(f">a\n{ADAPTER}\n>b\n{ADAPTER}\n")
    os.utime(reads, (1, 1))
    press(page, "Screen")
    expect(page.locator("#targets-error")).to_contain_text("reads.fa has changed")
    expect(page.locator("#earlier")).to_be_visible()


def test_an_example_can_be_undone_and_typed_options_outlast_a_change_of_job(page):
    page.fill("#queries", ADAPTER)
    choose_targets(page, "mine.fa", f">mine\n{ADAPTER}\n")
    page.fill("#min_score", "33")
    page.get_by_text("Scoring and selection").click()
    page.fill("#min_identity", "0.9")
    page.get_by_text("Primers", exact=True).click()
    expect(page.locator("#min_identity")).to_have_value("0.9")
    expect(page.locator("#min_score")).to_have_value("")
    page.get_by_text("Adapters", exact=True).click()
    press(page, "Load an example")
    wait_for_the_end(page)
    press(page, "Restore my input")
    expect(page.locator("#min_score")).to_have_value("33")
    press(page, "Screen")
    expect(page.locator("#detail h2")).to_have_text("0 on mine")


def test_a_set_stored_later_is_offered_and_gets_evalues(visit, start_server, swsieve, examples):
    page = visit(start_server())
    files = examples / "adapters.fa", examples / "reads.fq"
    page.request.put(f"{page.url}v1/sets/adapters", data=files[0].read_bytes())
    page.evaluate("dispatchEvent(new Event('focus'))")
    page.get_by_label("Stored set of queries").select_option("adapters")
    screen(page, targets=files[1].read_text())
    wait_for_the_end(page)
    command = ["screen", "-q", *files, "--min-score", 20]
    assert download(page, "blast6") == swsieve(*command, "--format", "blast6").stdout
    page.get_by_text("Scoring and selection").click()
    page.fill("#max_evalue", "1e-9")
    press(page, "Screen")
    hits = swsieve.hits(*command, "--max-evalue", 1e-9)
    expect(page.locator("#status")).to_contain_text(f"{len(hits)} hits from")


def test_a_download_is_the_result_on_screen_even_after_a_reload(visit, start_server):
    page = visit(start_server())
    store = f"{page.url}v1/sets/reads"
    page.request.put(store, data=f">old\n{ADAPTER}\n")
    page.reload()
    page.get_by_label("Stored set of targets").select_option("reads")
    screen(page, queries=ADAPTER)
    wait_for_the_end(page)
    page.request.put(store, data=f">new\n{ADAPTER}\n")
    page.reload()
    expect(page.locator("#detail h2")).to_have_text("0 on old")
    expect(page.locator("#queries")).to_have_value(ADAPTER)
    assert download(page, "bed").startswith("old\t")
    assert page.evaluate(UPLOADS) == 0


def test_a_download_can_be_stopped(page):
    screen(page, queries=ADAPTER, targets=ADAPTER)
    wait_for_the_end(page)
    page.route("**/result?format=sam", lambda never_answered: None)
    page.select_option("#format", "sam")
    press(page, "Download")
    press(page, "Stop")
    assert download(page, "bed").startswith("0\t")
    expect(page.locator("#download-error")).to_be_empty()


def test_an_empty_file_is_called_empty_and_an_error_marks_the_old_result(page):
    choose_targets(page, "empty.fa", "")
    screen(page, queries=ADAPTER)
    expect(page.locator("#status")).to_have_text("No hits: the targets hold no sequence.")
    expect(page.locator("#earlier")).to_be_hidden()
    screen(page, queries="")
    expect(page.locator("#earlier")).to_be_visible()


def test_a_matrix_can_be_pasted(page):
    page.get_by_text("Protein search", exact=True).click()
    page.get_by_text("Scoring and selection").click()
    page.select_option("#mask", "")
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
    expect(page.locator("#min_score")).to_have_value("40")
    files = examples / "adapters.fa", examples / "reads.fq"
    command = ["screen", "-q", *files, "--min-score", 40]
    assert len(rows(page)) == len(swsieve.hits(*command))
    for name in page.locator("#format option").all_text_contents():
        assert download(page, name) == swsieve(*command, "--format", name).stdout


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
    reads = "".join(f">r{n}\n{ADAPTER[: 12 + n % 20]}\n" for n in range(110_000))
    choose_targets(page, "many.fa", reads)
    screen(page, queries=ADAPTER)
    expect(page.locator("#status")).to_contain_text("110,000 hits from")
    expect(page.locator("#capped")).to_contain_text("the first 100,000")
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

    page.fill("#cut", "62")
    expect(page.locator("#cut-effect")).to_contain_text("keeps 5,500 of 110,000")
    expect(page.locator("#hits table")).to_have_attribute("aria-rowcount", "5501")
    expect(page.locator("#capped")).to_be_hidden()


def test_a_long_run_can_be_cancelled(visit, start_server):
    page = visit(start_server("--kernel", "scalar", "--device", "cpu", "--threads", 1))
    rng = Random(1)
    choose_targets(page, "slow.fa", f">t\n{random_letters(rng, 1000)}\n" * 5000)
    screen(page, queries=random_letters(rng, 5000))
    expect(page.locator("#activity")).to_contain_text("Screening")
    page.reload()
    expect(page.locator("#activity")).to_contain_text("Screening")
    press(page, "Cancel")
    expect(page.locator("#activity")).to_have_text("Cancelled.")
    page.wait_for_function("async () => (await (await fetch('v1/jobs')).json()).jobs.length == 0")
    expect(page.locator("#run")).to_be_focused()


@pytest.mark.parametrize("width", [375, 1280])
def test_long_names_leave_the_score_and_the_position_in_view(page, width):
    page.set_viewport_size({"width": width, "height": 2000})
    page.get_by_text("Protein search", exact=True).click()
    record = f">sp|P0CG48|UBC_HUMAN_{'x' * 50} Polyubiquitin-C OS=Homo sapiens\n{PROTEIN}\n"
    screen(page, queries=record, targets=record)
    wait_for_the_end(page)
    for cell in (page.locator("#hits td").nth(2), page.locator("#hits td.place")):
        expect(cell).to_be_in_viewport(ratio=0.99)
        assert cell.evaluate("cell => cell.scrollWidth <= cell.clientWidth")


@pytest.mark.parametrize("width", [320, 375, 1280])
def test_an_alignment_fits_with_its_positions(page, width):
    page.set_viewport_size({"width": width, "height": 2000})
    page.get_by_text("Genes in DNA", exact=True).click()
    press(page, "Load an example")
    alignment = page.locator("#detail pre")
    expect(alignment).to_contain_text(" 1358")
    assert alignment.evaluate("block => block.scrollWidth <= block.clientWidth")


def test_a_narrow_screen_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 700})
    press(page, "Load an example")
    wait_for_the_end(page)
    expect(page.locator("#hits")).to_be_in_viewport()
    for fold in page.locator("summary").all():
        fold.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
