"""`swsieve demux`, on reads whose barcodes were planted."""

import gzip
import json
import random

import pysam
import pytest
from sequences import BASES, fastq_record, fastq_records, random_letters, reverse_complement


@pytest.fixture
def rng():
    return random.Random(7)


def mismatched(rng, letters, count):
    """Never near either end, where a gap may fit as well."""
    letters = list(letters)
    for at in rng.sample(range(6, len(letters) - 6), count):
        letters[at] = rng.choice(BASES.replace(letters[at], ""))
    return "".join(letters)


def write_reads(path, reads):
    path.write_text("".join(fastq_record(f"r{n} x", bases) for n, bases in enumerate(reads)))


def written(folder, ending=".fq"):
    """{read's number: (sample, bases)}, having seen that none is written twice."""
    found = {}
    for file in folder.glob(f"*{ending}"):
        data = file.read_bytes()
        for record in fastq_records((gzip.decompress(data) if ".gz" in ending else data).decode()):
            header, bases, _, qualities = record.split("\n")[:4]
            number = int(header.removeprefix("@r").removesuffix(" x"))
            assert number not in found and len(bases) == len(qualities)
            found[number] = (file.name.removesuffix(ending), bases)
    return found


def demux(swsieve, sheet, reads, *options):
    (swsieve.folder / "sheet.tsv").write_text("".join("\t".join(row) + "\n" for row in sheet))
    write_reads(swsieve.folder / "r.fq", reads)
    done = swsieve("demux", "-b", "sheet.tsv", "-o", "out/{sample}.fq", "r.fq", *options)
    found = written(swsieve.folder / "out")
    return [found[number] for number in range(len(reads))], done


def test_every_read_is_in_one_file_without_its_barcodes(swsieve, rng, server):
    barcodes = {f"s{n}": random_letters(rng, 24) for n in range(12)}
    reads, expected = [], {}
    for number in range(3000):
        name, insert = rng.choice(list(barcodes)), random_letters(rng, rng.choice([30, 400, 900]))
        ends = [random_letters(rng, 20) + mismatched(rng, barcodes[name], 2) for _ in range(2)]
        front, back = rng.choice([ends, [ends[0], ""], ["", ends[1]]])
        # Without C and G, an insert holds no barcode by chance.
        insert = insert.replace("G", "A").replace("C", "A")
        is_bare = number % 10 == 0
        reads.append(insert if is_bare else front + insert + reverse_complement(back))
        expected[number] = ("unassigned" if is_bare else name, insert)
    write_reads(swsieve.folder / "r.fq", reads)
    options = ["demux", "-b", swsieve.fasta("b.fa", barcodes), "r.fq", "--json", "counts.json"]
    for folder, way in enumerate([["--threads", 1], ["--threads", 4], ["--server", server.url]]):
        done = swsieve(*options, *way, "-o", f"{folder}/{{sample}}.fq.gz")
        assert written(swsieve.folder / str(folder), ".fq.gz") == expected
        assert "warning" not in done.stderr

    header, *rows = (line.split("\t") for line in done.stdout.splitlines())
    assert header == ["sample", "reads", "percent", "bases"]
    report = json.loads((swsieve.folder / "counts.json").read_text())
    assert report["reads"] == sum(int(row[1]) for row in rows) == len(reads)
    for (name, count, _, bases), sample in zip(rows, report["samples"], strict=True):
        own = [len(insert) for owner, insert in expected.values() if owner == name]
        assert (int(count), int(bases)) == (len(own), sum(own))
        assert sample == {"name": name, "reads": len(own), "bases": sum(own)}
        assert report["data"][name] == {"reads": len(own)}


@pytest.mark.parametrize(
    ("length", "errors", "leader"), [(6, 0, 0), (8, 1, 0), (16, 2, 100), (24, 5, 126)]
)
def test_the_defaults_scale_with_the_barcodes_length(swsieve, length, errors, leader):
    barcode, insert = "CGGCTCGTCCTGCTTGGCGTCTCC"[:length], "A" * 400
    wrong = [
        "".join("A" if at % 3 == 1 and at < 3 * count else x for at, x in enumerate(barcode))
        for count in (errors, errors + 1)
    ]
    reads = ["A" * leader + wrong[0], "A" * leader + wrong[1], "A" * (leader + 30) + barcode]
    found, _ = demux(swsieve, [("s", barcode)], [read + insert for read in reads])
    assert [sample for sample, _ in found] == ["s", "unassigned", "unassigned"]
    assert found[0][1] == insert


def test_a_short_barcode_further_in_must_be_exact_unless_ends_is_given(swsieve):
    reads = ["AAACGGCTCGT" + "A" * 50, "AAACGGATCGT" + "A" * 50, "CGGCTCGT"]
    sheet, bare = [("s", "CGGCTCGT")], ("s", "A" * 50)
    assert demux(swsieve, sheet, reads)[0] == [bare, ("unassigned", reads[1]), ("s", "")]
    assert demux(swsieve, sheet, reads, "--ends", 12)[0][:2] == [bare, bare]
    assert demux(swsieve, sheet, reads, "--no-trim")[0][0] == ("s", reads[0])


def test_a_short_barcode_at_the_very_end_beats_one_further_in(swsieve):
    rest = "A" * 50 + "TTGCAGTC" + "AAA"
    found, _ = demux(swsieve, [("a", "CGGCTCGT"), ("b", "TTGCAGTC")], ["CGGCTCGT" + rest])
    assert found == [("a", rest)]


def test_a_read_needs_a_lead_over_the_next_sample(swsieve, rng):
    first, second, insert = random_letters(rng, 24), random_letters(rng, 24), "A" * 400
    reads = [first + insert + own for own in (second, mismatched(rng, second, 1))]
    sheet = [("a", first), ("b", second)]
    assert [sample for sample, _ in demux(swsieve, sheet, reads)[0]] == ["unassigned", "a"]
    assert demux(swsieve, sheet, reads, "--min-margin", 5)[0][1][0] == "unassigned"


def test_two_barcodes_must_both_be_there_on_either_strand(swsieve, rng):
    a, b, x, y = (random_letters(rng, 20) for _ in range(4))
    sheet, insert = [("ax", a, x), ("ay", a, y), ("bx", b, x)], "A" * 40
    ends = [(a, x), (y, a), (b, x), (b, y), (a, ""), (a, a)]
    reads = [front + insert + reverse_complement(back) for front, back in ends]
    found, done = demux(swsieve, sheet, reads)
    assert found[:3] == [("ax", insert), ("ay", insert), ("bx", insert)]
    assert found[3:] == [("unassigned", read) for read in reads[3:]]
    assert "warning" not in done.stderr


@pytest.mark.parametrize(
    "output", ["out/{sample}_{mate}.fq", "out/{sample}_1.fq -p out/{sample}_2.fq"]
)
def test_mates_have_one_barcode_each_and_stay_together(swsieve, output):
    a, x, y, insert = "CGGCTCGTCC", "TTGCGGTCTG", "GCTGTTCCGT", "A" * 40
    rows = f"ax,{a},{x}\nxa,{x},{a}\nay,{a},{y}\n"
    (swsieve.folder / "sheet.csv").write_text(f"[Header]\n[Data]\nSample_ID,index,index2\n{rows}")
    pairs = [(a, x), (x, a), (y, a), (a, "")]
    for mate in (0, 1):
        write_reads(swsieve.folder / f"{mate}.fq", [pair[mate] + insert for pair in pairs])
    done = swsieve("demux", "-b", "sheet.csv", "-o", *output.split(), "0.fq", "1.fq")
    for ending, left in [("_1.fq", a + insert), ("_2.fq", insert)]:
        expected = [("ax", insert), ("xa", insert), ("ay", insert), ("unassigned", left)]
        assert written(swsieve.folder / "out", ending) == dict(enumerate(expected))
    assert "ax\t1\t25.00\t80\n" in done.stdout


def test_close_barcodes_are_named_in_a_warning(swsieve):
    sheet = [("a", "CGGCTCGT"), ("near", "CGGATCTT"), ("far", "AATAGAAC"), ("turned", "GTTCTATT")]
    found, done = demux(swsieve, sheet, ["AATAGAAC" + "C" * 30])
    assert done.stderr.endswith("give it to the other: a and near; far and turned\n")
    assert found[0][0] == "unassigned"
    (swsieve.folder / "out/unassigned.fq").unlink()
    found, done = demux(swsieve, sheet, ["AATAGAAC" + "C" * 30], "--strand", "forward")
    assert done.stderr.endswith("give it to the other: a and near\n") and found[0][0] == "far"


def test_a_samples_name_cannot_leave_the_folder(swsieve):
    found, _ = demux(swsieve, [("../up", "CGGCTCGT")], ["CGGCTCGTAAAAAAAAAAAA"])
    assert found == [("_._up", "A" * 12)]


def test_a_samples_name_keeps_its_letters_in_any_script(swsieve):
    found, _ = demux(swsieve, [("Öl-样本", "CGGCTCGT")], ["CGGCTCGTAAAAAAAAAAAA"])
    assert found == [("Öl-样本", "A" * 12)]


def modified(read, start=0, end=10**9):
    """What pysam finds in a stretch of the read as it was sequenced."""
    kinds = read.modified_bases_forward or {}
    calls = [(kind, at - start, value) for kind, own in kinds.items() for at, value in own]
    return sorted(call for call in calls if 0 <= call[1] < end - start)


@pytest.mark.parametrize("command", ["demux", "trim"])
def test_bam_keeps_its_tags_and_its_modified_bases(swsieve, rng, command):
    barcode, originals = random_letters(rng, 24), []
    header = pysam.AlignmentHeader.from_dict({"HD": {"VN": "1.6"}, "RG": [{"ID": "run"}]})
    with pysam.AlignmentFile(swsieve.folder / "in.bam", "wb", header=header) as bam:
        for number in range(40):
            read = pysam.AlignedSegment(header)
            bases = "CCA" + barcode + random_letters(rng, 300) + reverse_complement(barcode) + "CC"
            read.query_name, read.flag, read.query_sequence = f"r{number}", 4, bases
            read.query_qualities = [rng.randrange(40) for _ in bases]
            skips = {own: [rng.randrange(3) for _ in range(bases.count(own) // 3)] for own in "CA"}
            c, a = ("".join(f",{skip}" for skip in skips[own]) for own in "CA")
            chances = [rng.randrange(256) for _ in skips["C"] * 2 + skips["A"]]
            tags = [
                ("RG", "run"),
                ("MM", f"C+mh?{c};A+a.{a};"),
                ("ML", chances),
                ("MN", len(bases)),
            ]
            read.set_tags([*tags, ("qs", 12.5)])
            bam.write(read)
            originals.append(read)
    if command == "demux":
        swsieve(
            "demux", "-b", swsieve.fasta("b.fa", {"s": barcode}), "-o", "{sample}.bam", "in.bam"
        )
    else:
        swsieve("trim", "-g", f"{barcode}...{reverse_complement(barcode)}", "-o", "s.bam", "in.bam")
    with pysam.AlignmentFile(swsieve.folder / "s.bam", check_sq=False) as bam:
        assert bam.header["RG"] == [{"ID": "run"}]
        for cut, original in zip(bam, originals, strict=True):
            assert cut.query_sequence == original.query_sequence[27:327]
            assert cut.query_qualities == original.query_qualities[27:327]
            assert modified(cut) == modified(original, 27, 327) != []
            assert [cut.get_tag(tag) for tag in ("RG", "qs", "MN")] == ["run", 12.5, 300]


@pytest.mark.parametrize(
    ("sheet", "arguments", "status", "message"),
    [
        (">a\nACGTACGT\n", "-o out.fq", 2, "needs {sample}"),
        (">a\nACGTACGT\n", "-o {sample}_{name}.fq", 2, "{name} stands for nothing"),
        (">a\nACGTACGT\n", "-o {sample}_{mate}.fq", 2, "need two inputs"),
        (">a\nACGTACGT\n", "-o {sample}.bam", 2, "only from one BAM"),
        (">r\nACGTACGT\n", "-o {sample}.fq", 2, "it is also the input"),
        (">unassigned\nACGTACGT\n", "-o {sample}.fq", 1, "reads of no sample"),
        (">a\n>b\nACGTACGT\n", "-o {sample}.fq", 1, "a has no barcode"),
        ("", "-o {sample}.fq", 1, "no barcodes"),
        (
            "name,index,index2\na,ACGTACGT,GGCCTTAA\nb,TTGGCCAT,\n",
            "-o {sample}.fq",
            1,
            "how many barcodes",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_no_file(
    swsieve, sheet, arguments, status, message
):
    (swsieve.folder / "sheet").write_text(sheet)
    write_reads(swsieve.folder / "r.fq", ["ACGT"])
    assert (
        message in swsieve("demux", "-b", "sheet", "r.fq", *arguments.split(), status=status).stderr
    )
    assert sorted(file.name for file in swsieve.folder.iterdir()) == ["r.fq", "sheet"]
