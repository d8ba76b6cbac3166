import { inWords } from "../core/errors.ts";

/** A work that a report may ask the reader to cite. */
export interface Source {
  /** As it is named in a sentence. */
  readonly short: string;
  readonly full: string;
}

/** `authors` are family names. A work that we know only as an undated manuscript has no year. */
function source(authors: readonly string[], year: number | string | undefined, rest: string): Source {
  const named = authors.length > 2 ? `${authors[0]} et al.` : authors.join(" and ");
  return {
    short: year ? `${named}, ${year}` : named,
    full: `${inWords(authors)}${year ? ` (${year})` : ""}. ${rest}.`,
  };
}

export const SOURCES = {
  amato2025: source(
    ["Amato", "Jacques"],
    2025,
    "MMM: Clustering multivariate longitudinal mixed-type data. arXiv:2509.12166",
  ),
  celeux1995: source(
    ["Celeux", "Govaert"],
    1995,
    "Gaussian parsimonious clustering models. Pattern Recognition 28, 781–793",
  ),
  dang2015: source(
    ["Dang", "Browne", "McNicholas"],
    2015,
    "Mixtures of multivariate power exponential distributions",
  ),
  dang2017: source(
    ["Dang", "Punzo", "McNicholas", "Ingrassia", "Browne"],
    2017,
    "Multivariate response and parsimony for Gaussian cluster-weighted models",
  ),
  forbes2014: source(
    ["Forbes", "Wraith"],
    2014,
    "A new family of multivariate heavy-tailed distributions with variable marginal amounts of tailweight: application to robust clustering",
  ),
  franczak2015: source(
    ["Franczak", "Tortora", "Browne", "McNicholas"],
    2015,
    "Unsupervised learning via mixtures of skewed distributions with hypercube contours",
  ),
  goodman1974: source(
    ["Goodman"],
    1974,
    "Exploratory latent structure analysis using both identifiable and unidentifiable models. Biometrika 61, 215–231",
  ),
  houLiu2023: source(["Hou-Liu"], 2023, "Structured Mixture Models. Doctoral thesis, University of Waterloo"),
  kim2022: source(
    ["Kim"],
    2022,
    "Methods for Merging, Parsimony and Interpretability of Finite Mixture Models. Doctoral thesis, University of Waterloo",
  ),
  lu2021: source(["Lu", "Teng"], 2021, "Robust bilinear probabilistic principal component analysis"),
  ma2021: source(
    ["Ma", "Zhao", "Wang"],
    2021,
    "Robust factored principal component analysis for matrix-valued outlier accommodation and detection",
  ),
  ma2024: source(
    ["Ma", "Zhao", "Shang", "Jiang", "Yu"],
    2024,
    "Robust bilinear factor analysis based on the matrix-variate t distribution",
  ),
  malsinerWalli2016: source(
    ["Malsiner-Walli", "Frühwirth-Schnatter", "Grün"],
    2016,
    "Model-based clustering based on sparse finite Gaussian mixtures. Statistics and Computing 26, 303–324",
  ),
  mayrhofer2024: source(
    ["Mayrhofer", "Radojičić", "Filzmoser"],
    2024,
    "Robust covariance estimation and explainable outlier detection for matrix-valued data",
  ),
  neal: source(
    ["Neal", "Sochaniwsky", "McNicholas"],
    undefined,
    "Hidden Markov models for multivariate panel data",
  ),
  peel2000: source(
    ["Peel", "McLachlan"],
    2000,
    "Robust mixture modelling using the t distribution. Statistics and Computing 10, 339–348",
  ),
  proustLima2017: source(
    ["Proust-Lima", "Philipps", "Liquet"],
    2017,
    "Estimation of extended mixed models using latent classes and latent processes: the R package lcmm. Journal of Statistical Software 78(2)",
  ),
  richardson1997: source(
    ["Richardson", "Green"],
    1997,
    "On Bayesian analysis of mixtures with an unknown number of components. Journal of the Royal Statistical Society B 59, 731–792",
  ),
  stephensBirths: source(
    ["Stephens"],
    "2000a",
    "Bayesian analysis of mixture models with an unknown number of components: an alternative to reversible jump methods. Annals of Statistics 28, 40–74",
  ),
  stephensLabels: source(
    ["Stephens"],
    "2000b",
    "Dealing with label switching in mixture models. Journal of the Royal Statistical Society B 62, 795–809",
  ),
  subedi2013: source(
    ["Subedi", "Punzo", "Ingrassia", "McNicholas"],
    2013,
    "Clustering and classification via cluster-weighted factor analyzers",
  ),
  tomarchio2025: source(["Tomarchio"], 2025, "Heavy-tailed matrix-variate hidden Markov models"),
  vavra2022: source(
    ["Vávra"],
    2022,
    "Model-based Clustering of Multivariate Longitudinal Data of a Mixed Type. Doctoral thesis, Charles University",
  ),
  vehtari2021: source(
    ["Vehtari", "Gelman", "Simpson", "Carpenter", "Bürkner"],
    2021,
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian Analysis 16, 667–718",
  ),
  viroli2011: source(["Viroli"], 2011, "Model based clustering for three-way data structures"),
  wang2019: source(
    ["Wang", "Castro", "Chang", "Lin"],
    2019,
    "Mixtures of restricted skew-t factor analyzers with common factor loadings",
  ),
};

export type SourceKey = keyof typeof SOURCES;
