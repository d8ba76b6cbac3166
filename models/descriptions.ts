// What the report's methods paragraph says of each family. One with more to say has a `describe` member instead.
import type { SourceKey } from "./sources.ts";

export interface Description {
  /** Follows "We fitted". */
  readonly model: string;
  readonly sources: readonly SourceKey[];
  /** Further sentences on the model. */
  readonly details?: string;
  /** Each follows "The main priors were", under the engines that have any. Those of the weights are added. */
  readonly priors?: readonly string[];
  /** Follows "The model was estimated by", where the engine's name would mislead. */
  readonly algorithm?: string;
}

const of = (model: string, source: SourceKey, more: Partial<Description> = {}): Description => ({
  model,
  sources: [source],
  ...more,
});

const NORMAL_PRIORS = ["normal for the means", "Wishart or gamma for the precisions"];

export const DESCRIPTIONS: Readonly<Partial<Record<string, Description>>> = {
  gaussian: of("a Gaussian mixture", "celeux1995", { priors: NORMAL_PRIORS }),
  "student-t": of("a mixture of multivariate t distributions", "peel2000", { priors: NORMAL_PRIORS }),
  "latent-class": of("a latent class model", "goodman1974", {
    details: "The items were taken to be independent within a class.",
    priors: ["Dirichlet for the probabilities of an item's levels", "normal for any other item's location"],
  }),
  "matrix-normal": of("a mixture of matrix-normal distributions", "viroli2011", {
    priors: ["normal for the means", "hierarchical Wishart for the unstructured precision matrices"],
  }),
  "mixed-matrix": of(
    "a mixture of latent matrix-normal distributions for outcomes of mixed type",
    "amato2025",
  ),
  "power-exponential": of("a mixture of multivariate power exponential distributions", "dang2015"),
  "multiple-scaled-t": of("a mixture of multiple scaled t distributions", "forbes2014"),
  "multiple-scaled-laplace": of(
    "a mixture of multiple scaled shifted asymmetric Laplace distributions",
    "franczak2015",
  ),
  "skew-t-factor": of(
    "a mixture of factor analyzers with common loadings, of the restricted skew-t family",
    "wang2019",
  ),
  "cluster-weighted": of("a Gaussian cluster-weighted model", "dang2017"),
  "cluster-weighted-factor": of("a mixture of cluster-weighted factor analyzers", "subedi2013"),
  "matrix-pca": of("a factored principal component analysis of matrices", "ma2021"),
  "matrix-ppca": of("a bilinear probabilistic principal component analysis", "lu2021"),
  "matrix-factor": of("a bilinear factor analysis", "ma2024"),
  mmcd: of("a robust matrix-normal model", "mayrhofer2024", {
    algorithm: "the matrix minimum covariance determinant (MMCD) method",
  }),
  chimeral: of("a Gaussian mixture with chimeral clusters", "houLiu2023"),
  "factor-hybrid": of("a Gaussian mixture with factor-hybrid clusters", "houLiu2023"),
  nested: of("a Gaussian mixture with a primary and a secondary clustering", "houLiu2023"),
  subspace: of("a Gaussian mixture with a subspace for each cluster", "kim2022"),
  "sparse-factor": of("a mixture of factor analyzers", "kim2022"),
  "hyperbolic-regression": of("a mixture of regressions with generalized hyperbolic errors", "kim2022"),
  "sketched-glm": of("a sketched generalized linear model", "houLiu2023"),
  "matrix-hmm": of("a hidden Markov model for matrices", "tomarchio2025"),
  "panel-hmm": of("a Gaussian hidden Markov model", "neal", {
    priors: [...NORMAL_PRIORS, "Dirichlet for the transitions"],
  }),
  custom: { model: "a user-defined model", sources: [], priors: ["those declared in its code"] },
};
