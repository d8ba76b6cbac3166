export const SOURCE = {
  model: { type: "gaussian", columns: ["x"], clusters: 2, structure: "VII" },
  parameters: { weights: [0.3, 0.7], means: [[0], [8]], covariances: [[[1]], [[2]]] },
  units: 40,
};

export const TINY = { source: SOURCE, fits: { em: { method: { starts: 2 } } }, replicates: 4, seed: 1 };
