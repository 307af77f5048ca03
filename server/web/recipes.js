// The ready-made jobs. `front` names the fields that are always in view, in the job's own words.

const dna = { alphabet: "dna" };
// With a matrix in place of `alphabet`, the server still tells when a side is plainly DNA.
const protein = { matrix: "BLOSUM62", mask: "low_complexity" };
const demuxScoring = { mode: "infix", match: 2, mismatch: -2, gap_open: 0, gap_extend: 2 };

export const RECIPES = [
  {
    name: "Adapters",
    hint: "Find adapters or contaminants in reads, on either strand. A matching base scores 2.",
    params: { ...dna, min_score: 20 },
    front: { min_score: "Lowest score" },
    example: { queries: "adapters.fa", targets: "reads.fq" },
  },
  {
    name: "Primers",
    hint: "Find every site of a whole primer or probe in a genome. IUPAC codes are wildcards.",
    params: { ...dna, max_mismatches: 2, exact_end: 3, overlapping: true },
    front: { max_mismatches: "Mismatches allowed", exact_end: "Exact bases at the 3′ end" },
    example: { queries: "primers.fa", targets: "genome.fa" },
  },
  {
    name: "CRISPR guides",
    hint: "Find a guide's off-target sites. Write it with its PAM, such as NGG, which must match exactly.",
    params: { ...dna, max_mismatches: 4, exact_end: 3, overlapping: true },
    front: {
      max_mismatches: "Mismatches allowed",
      exact_end: "PAM bases after the guide",
      exact_start: "PAM bases before it",
    },
    example: { queries: "guides.fa", targets: "genome.fa" },
  },
  {
    name: "Barcodes",
    hint: "Give each long read the barcode that clearly fits its ends best. The numbers suit barcodes of 24 bases.",
    params: { ...dna, ...demuxScoring, min_score: 28, best: true, min_margin: 4, ends: 150 },
    front: { min_score: "Lowest score", min_margin: "Lead over the next barcode" },
    example: { queries: "barcodes.fa", targets: "barcoded.fq" },
  },
  {
    name: "Protein search",
    hint: "Rank the proteins of a database for each query, with E-values and no heuristic misses.",
    params: { ...protein, top: 5 },
    front: { top: "Hits for each query", mask: "Mask repeats" },
    example: { queries: "proteins.fa", targets: "protein_db.fa" },
  },
  {
    name: "Genes in DNA",
    hint: "Find each copy of a protein in DNA, which is translated in all six frames.",
    params: { ...protein, translate: "targets", genetic_code: 1, all_hits: true, max_evalue: 1e-5 },
    front: { max_evalue: "Highest E-value", genetic_code: "Genetic code", mask: "Mask repeats" },
    example: { queries: "proteins.fa", targets: "contig.fa" },
  },
];
