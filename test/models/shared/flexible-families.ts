// One model of two separated clusters for each of the skewed, heavy-tailed and cluster-weighted families.
import { simulate } from "../../../src/index.ts";

const weights = [0.6, 0.4];
const columns = ["a", "b", "c"];
const locations = [
  [0, 0, 0],
  [9, -7, 8],
];
const scales = [
  [
    [1, 0.5, 0],
    [0.5, 2, -0.4],
    [0, -0.4, 1],
  ],
  [
    [2, -0.8, 0.3],
    [-0.8, 1, 0],
    [0.3, 0, 1.5],
  ],
];
export const ROTATION = [
  [0.36, 0.48, -0.8],
  [-0.8, 0.6, 0],
  [0.48, 0.64, 0.6],
];
const frames = {
  locations,
  axes: [
    ROTATION,
    [
      [0, 0.6, 0.8],
      [0, -0.8, 0.6],
      [1, 0, 0],
    ],
  ],
  axisScales: [
    [3, 1, 0.3],
    [2, 0.8, 0.2],
  ],
};
const regressions = {
  means: locations,
  intercepts: [
    [1, 0],
    [-2, 5],
  ],
  slopes: [
    [
      [1, 0, -1],
      [0.5, 0.5, 0],
    ],
    [
      [-1, 1, 0],
      [0, 0, 2],
    ],
  ],
  residualCovariances: [
    [
      [1, 0.3],
      [0.3, 0.5],
    ],
    [
      [0.5, 0],
      [0, 2],
    ],
  ],
};
const factors = {
  loadings: [
    [1, 0],
    [0.5, 1],
    [-1, 0.5],
    [0.3, -1],
    [1, 1],
  ],
  factorLocations: [
    [0, 0],
    [10, -9],
  ],
  factorScales: [
    [
      [1, 0.3],
      [0.3, 1],
    ],
    [
      [1.5, -0.4],
      [-0.4, 0.8],
    ],
  ],
  skewness: [
    [-1.5, 1],
    [1, -0.5],
  ],
  noise: [
    [0.3, 0.2, 0.4, 0.3, 0.2],
    [0.3, 0.2, 0.4, 0.3, 0.2],
  ],
  degreesOfFreedom: [6, 8],
};

const family = (model, parameters) => ({
  model: { columns, clusters: 2, ...model },
  parameters: { weights, ...parameters },
});
const factorFamily = (structure) =>
  family({ type: "skew-t-factor", columns: [...columns, "d", "e"], factors: 2, structure }, factors);

export const FLEXIBLE = {
  "student-t": family(
    { type: "student-t", structure: "VVV" },
    { locations, scales, degreesOfFreedom: [3, 6] },
  ),
  "power-exponential": family(
    { type: "power-exponential", structure: "VVVV" },
    { locations, scales, shapes: [0.7, 3] },
  ),
  "multiple-scaled-t": family(
    { type: "multiple-scaled-t" },
    {
      ...frames,
      degreesOfFreedom: [
        [3, 8, 4],
        [6, 3, 5],
      ],
    },
  ),
  "multiple-scaled-laplace": family(
    { type: "multiple-scaled-laplace" },
    {
      ...frames,
      skewness: [
        [-0.3, 0.2, 0],
        [0.4, 0, 0.3],
      ],
    },
  ),
  "skew-t-factor": factorFamily("MCrstFA"),
  "hyperbolic factor": factorFamily("MCghstFA"),
  "cluster-weighted": family(
    { type: "cluster-weighted", responses: ["y", "z"], structure: "VVV-VVV" },
    { ...regressions, covariances: scales },
  ),
  "cluster-weighted-factor": family(
    { type: "cluster-weighted-factor", responses: ["y", "z"], factors: 1, structure: "UUUU" },
    {
      ...regressions,
      loadings: [
        [[1], [1], [-1]],
        [[1.5], [-1], [0.8]],
      ],
      noise: [
        [0.5, 0.4, 0.6],
        [0.7, 0.5, 0.4],
      ],
    },
  ),
};

export const drawRows = (name: string, units = 300, seed = 1) => simulate({ ...FLEXIBLE[name], units, seed });

export const FROM_TRUTH = { start: { labels: "true_cluster" } };
