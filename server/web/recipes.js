// The ready-made jobs. The first of a job's parameters is its threshold, which is always in view.

export const JOBS = [
  {
    name: "Adapters",
    hint: "Find adapters or contaminants in reads, on either strand.",
    params: { min_score: 20 },
    example: { queries: "adapters.fa", targets: "reads.fq" },
  },
  {
    name: "Primers",
    hint: "Find every site of a whole primer or probe in a genome. IUPAC codes are wildcards.",
    params: { min_fraction: 0.8, mode: "infix", all_hits: true },
    example: { queries: "primers.fa", targets: "genome.fa" },
  },
  {
    name: "Barcodes",
    hint: "Give each long read the barcode that clearly fits its ends best.",
    params: { min_score: 22, best: true, min_margin: 3, ends: 150 },
    example: { queries: "barcodes.fa", targets: "barcoded.fq" },
  },
  {
    name: "Protein search",
    hint: "Rank the proteins of a database for each query, with E-values and no heuristic misses.",
    params: { top: 5, alphabet: "protein", mask: "low_complexity" },
    example: { queries: "proteins.fa", targets: "protein_db.fa" },
  },
];
