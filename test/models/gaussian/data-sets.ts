export const IRIS = ["Sepal.Length", "Sepal.Width", "Petal.Length", "Petal.Width"];

const from = (first: number, end?: number) => (rows) => Object.keys(rows[0]).slice(first, end);

/** The measurements of six well-known data sets, and the best BIC of mclust 6.0.0's default search, in our sign. */
export const BENCHMARKS = {
  iris: { columns: from(0, 4), bic: 561.728462 },
  faithful: { columns: from(0), bic: 2314.316296 },
  crabs: { columns: from(3), bic: 2842.297832, truth: (row) => row.sp + row.sex },
  wine: { columns: from(1), bic: 6849.391494, truth: (row) => row.Class },
  bank: { columns: from(1), bic: 1607.57364 },
  ais: { columns: from(2), bic: 10025.90971 },
};
