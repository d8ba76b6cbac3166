import type * as z from "zod";
import type { Matrix } from "../core/matrices.ts";
import type { Random } from "../core/random.ts";
import type { Heap } from "../core/simd/heap.ts";
import type { Place, Team } from "../core/team.ts";
import type { View } from "../diagnostics/views.ts";
import type { Model } from "../samplers/model.ts";
import type { Row } from "../tables/input.ts";
import type { Table } from "../tables/table.ts";
import type { Checked, CheckRequest, Identification } from "./checks.ts";
import type { Description } from "./descriptions.ts";
import type { MembershipPlan } from "./shared/membership/weights.ts";
import type { Combining } from "./shared/mixture/combining.ts";

export type OptimizingType = "vb" | "em" | "mcem";
export type MethodType = "mcmc" | OptimizingType | "sketch";

/** One of the models that a spec asks to compare. */
export interface Candidate {
  /** The number of clusters, or the most that there may be when it is inferred. */
  readonly clusters: number;
  readonly inferred: boolean;
  readonly structure?: string;
}

/** What a model is built with. */
export interface Workspace {
  readonly heap: Heap;
  readonly method: MethodType;
  readonly team: Team;
  /** Set where this thread will only ever run the model at this place in a team, and so needs only its own shards. */
  readonly place?: Place;
  /** Set by `withMembership`, for `MixtureModel`. */
  readonly membership?: MembershipPlan;
}

/** A model's options applied to a table: checked, coded and ready to fit. Built once on each thread. */
export interface Problem<Options = unknown, Encoding = unknown, Estimates = unknown> {
  /** The options with every default filled in. */
  readonly options: Options;
  /** What was learned from the data in order to read it: levels, knots, names. Plain JSON. */
  readonly encoding: Encoding;
  /** What is put into clusters. For a hidden Markov model that is the visits, each under its unit's id. */
  readonly units: readonly string[];
  /** Each row's unit, when a unit has several rows; −1 for a row that has none. */
  readonly unitOfRow?: Int32Array;
  /** When some units' clusters are known: the labels of the first clusters, which then keep their order. */
  readonly clusterLabels?: readonly string[];
  readonly candidates: readonly Candidate[];
  readonly warnings: readonly string[];
  /** Warnings about the fit that was chosen, under any engine. `cluster` has each unit's likeliest, from 1. */
  review?(estimates: Estimates, cluster: readonly number[]): string[];
  /** As `Optimum.degeneracy`, for what shows in the estimates. `sizes` are the clusters' expected numbers of units. */
  degeneracy?(candidate: Candidate, sizes: readonly number[], estimates: () => Estimates): string | undefined;
  /** Whether the criteria include the silhouette of the `features`. */
  readonly silhouette?: boolean;
  /** Columns of numbers that describe the units, from which starting partitions are cut. */
  features(): Float64Array[];
  /** For a model without clusters that has several peaks: how many starts to try by default. Each gets its `index`. */
  readonly starts?: number;
  /** For a model with clusters whose iterations are costly: a limit on the default number of starts. */
  readonly mostStarts?: number;
  /** Under `mcmc`: into how many `Shards` the units are cut, and so the most threads that one chain can use. */
  readonly shards?: number;
  /** Roughly what a thread needs for a model of its own, where that is far more than the table's size suggests. */
  readonly modelBytes?: number;
  /** For large data: what `prepare` has made of them, as plain data with the arrays in shared memory. */
  share?(): unknown;
  /** Whether the fit keeps to one thread, because each would hold all the data and have next to nothing to do. */
  readonly singleThreaded?: boolean;
  /** Under `mcmc`: whether chains start from a fit by `vb`, unless the spec gives a start. */
  readonly startsFromVb?: boolean;
  build(candidate: Candidate, workspace: Workspace): Model<Estimates>;
  /** Given if each candidate's fit is to be simplified, by combining its components two at a time. */
  readonly combining?: Combining<Estimates>;
}

/** What a result keeps of a fit besides its parameters: enough to read new data as the old were read. */
export interface Fitted<Options = unknown, Encoding = unknown> {
  readonly options: Options;
  readonly encoding: Encoding;
  readonly clusters: number;
  readonly structure?: string;
}

/** A column of the draws. Its full name is `stem[1,2]` for clusters 0 and 1. */
export interface Quantity {
  readonly stem: string;
  readonly clusters: readonly number[];
  /** Further indices, from 0, that follow those of the clusters and are never renumbered. */
  readonly within?: readonly number[];
}

/** What a family adds in order to run under `mcmc`. */
export interface Sampling<Options, Encoding, Estimates> {
  /** What `Model.record` writes, in order. */
  quantities(fitted: Fitted<Options, Encoding>): Quantity[];
  /** The parameters in one draw, in their natural shapes. */
  estimates(fitted: Fitted<Options, Encoding>, draw: Float64Array): Estimates;
  /**
   * The number of free parameters, for a family whose models have no `optimum` to count them. It is undefined if
   * the likelihood is given latent variables, so that AIC and BIC do not apply.
   */
  parameters?(fitted: Fitted<Options, Encoding>): number | undefined;
  /** Keys to add to `estimates` that need a spread of draws, such as bands. `drawsOf` gives all of one quantity. */
  derived?(
    fitted: Fitted<Options, Encoding>,
    draws: readonly Estimates[],
    table: Table,
    drawsOf: (quantity: string) => Float64Array,
  ): Extras;
  /**
   * Whether the likelihood is costly. The criteria then take shortcuts over the draws, and `vb` spends little on
   * unlikely numbers of clusters.
   */
  readonly costlyLikelihood: boolean;
}

/** Keys that a family adds to a result or a prediction. Plain JSON. */
export type Extras = Readonly<Record<string, unknown>>;

/** Evaluates the units of one table under one set of parameters after another. */
export interface Scorer<Estimates = unknown> {
  readonly units: readonly string[];
  /** How many times each unit counts. Default: once. */
  readonly caseWeights?: Float64Array;
  /** Each unit's cluster where it is known, else −1. */
  readonly known?: Int32Array;
  /** Writes log wₖ + log fₖ(yᵢ), every constant included: one column of units per cluster. */
  logJoint(estimates: Estimates, out: Float64Array): void;
  /** Makes later calls of a costly `logJoint` cheap. They stay exact at these estimates, and close near them. */
  anchor?(estimates: Estimates): void;
  /** Called after `logJoint` with the probabilities that follow from it, to gather what `extras` reports. */
  observe?(estimates: Estimates, probabilities: Float64Array): void;
  extras?(): Extras;
}

export interface ScoringRequest {
  readonly heap: Heap;
  readonly random: Random;
  /** The family's own prediction options, not yet checked. Absent when only the likelihood is wanted. */
  readonly predict?: Readonly<Record<string, unknown>>;
  /** For a fit that has one estimate and no draws: how many draws that estimate stands for. */
  readonly repeats?: number;
}

/** A kind of model, named by `type` in a spec. docs/reference/architecture.md shows how to add one. */
export type Family<Options = unknown, Encoding = unknown, Estimates = unknown, Written = unknown> =
  | BlockFamily<Options, Encoding, Estimates, Written>
  | StandaloneFamily<Options, Encoding, Estimates, Written>;

/** A family whose models are blocks, for the shared engines. */
export type BlockFamily<
  Options = unknown,
  Encoding = unknown,
  Estimates = unknown,
  Written = unknown,
> = FamilyHooks<Options, Encoding, Estimates, Written> & {
  /** `shared` is from `Problem.share` for the same options and table, and spares reading them again. */
  prepare(
    options: Options,
    table: Table,
    method: MethodType,
    shared?: unknown,
  ): Problem<Options, Encoding, Estimates>;
} & Engines<Options, Encoding, Estimates>;

/** `methods` gives the engines that can fit these options, the default first. Only with `sampling` may it list `mcmc`. */
export type Engines<Options, Encoding, Estimates> =
  | { methods(options: Options): readonly OptimizingType[]; readonly sampling?: undefined }
  | {
      methods(options: Options): readonly (OptimizingType | "mcmc")[];
      readonly sampling: Sampling<Options, Encoding, Estimates>;
    };

/** A family that is no likelihood fit of blocks. It keeps its own algorithm, and shares all else. */
export interface StandaloneFamily<
  Options = unknown,
  Encoding = unknown,
  Estimates = unknown,
  Written = unknown,
> extends FamilyHooks<Options, Encoding, Estimates, Written> {
  methods(options: Options): readonly "sketch"[];
  readonly sampling?: undefined;
  solve(options: Options, table: Table, request: SolveRequest): Promise<Solution<Encoding, Estimates>>;
}

export interface SolveRequest {
  /** The settings in the spec's `method`. */
  readonly settings: Extras;
  readonly random: Random;
  /** To be awaited often, with the share of the stage that is done: it reports progress and notices a stop. */
  pause(stage: string, done: number): Promise<void>;
}

export interface Solution<Encoding, Estimates> {
  /** The settings, with the defaults that the run settled. */
  readonly settings: Extras;
  readonly encoding: Encoding;
  readonly estimates: Estimates;
  readonly observations: number;
  readonly iterations: number;
  /** Absent where there is no likelihood. */
  readonly likelihood?: { readonly logLik: number; readonly df: number };
  /** Keys to add to the result. */
  readonly extras: Extras;
  /** What makes the verdict fail. */
  readonly problems: string[];
  readonly warnings: string[];
}

/** One component at given parameters: what predictions, simulations, plots and merging work from. */
export interface ComponentDensity {
  /** The location, and a scale matrix of about the size of the covariance. */
  readonly center: readonly number[];
  readonly scale: Matrix;
  /** NaN marks a missing cell, for the families that take them, or an absent response. */
  logDensity(row: ArrayLike<number>): number;
  draw(random: Random): number[];
  /** For the families that take missing cells: their conditional means, in order. */
  impute?(row: ArrayLike<number>): number[];
}

/** What any family has or may have, however it is fitted. */
export interface FamilyHooks<Options, Encoding, Estimates, Written> {
  /** Checks a spec's `model` as `Written`, and fills in the defaults that do not depend on the data. */
  readonly schema: z.ZodType<Options, Written>;
  /** Whether the data may be named values of any shapes, which `valuesOf` finds in the table. */
  readonly takesValues?: boolean;
  /** Whether the table may stand for a file that is read a block at a time. */
  readonly takesStreams?: boolean;
  /** Keys of `method` whose usual defaults do not suit the family. */
  readonly methodDefaults?: Partial<Record<MethodType, Extras>>;
  /** Checks parameters that a user wrote, for a start or a simulation. `place` is their path in the spec. */
  checkEstimates?(
    fitted: Omit<Fitted<Options, Encoding>, "clusters">,
    given: unknown,
    place: string,
  ): Estimates;
  /** For a mixture of a table's rows: its components, which `merge` and `project` work from. */
  densities?(fitted: Fitted<Options, Encoding>, estimates: Estimates): ComponentDensity[];
  scorer?(fitted: Fitted<Options, Encoding>, table: Table, request: ScoringRequest): Scorer<Estimates>;
  /** Looks for ways in which the model does not suit the data, and mends them in a copy of its options. */
  check?(request: CheckRequest<Options, Encoding, Estimates>): Promise<Checked>;
  /** What the data cannot identify in this model, whatever its estimates. */
  identify?(fitted: Fitted<Options, Encoding>, table: Table): Identification;
  /** How the clusters differ, for fits that have no posterior `summary` to tell it from. */
  contrasts?(fitted: Fitted<Options, Encoding>, estimates: Estimates): Contrast[];
  readonly simulation?: Simulation<Options, Encoding, Estimates>;
  /**
   * The family's own sections of the report, the most telling first. Called once, when a fit is saved, and kept
   * in the run folder. Sizes, memberships, selection, estimates and diagnostics are shown without it.
   *
   * models/shared/plots/ builds the common views, and models/gaussian/views.ts is a short example. If this throws,
   * the fit is still saved and the report shows the message, so a test should call `viewsOf`, which does not catch.
   */
  views?(fitted: Fitted<Options, Encoding>, estimates: Estimates, request: ViewRequest): View[];
  /** For the report: the family's own quantities in words, by their names without the cluster's index. */
  labels?(fitted: Fitted<Options, Encoding>): [name: string, words: string][];
  /** For the report's methods paragraph, where a fixed line in descriptions.ts is not enough. */
  describe?(fitted: Fitted<Options, Encoding>): Description;
}

export interface ViewRequest<Found = Extras> {
  /** The data that were fitted. */
  readonly table: Table;
  readonly units: readonly string[];
  /** Each unit's likeliest cluster, from 1. Absent where the result has none. */
  readonly cluster?: readonly number[];
  /** The whole result, for the keys that the family added to it. */
  readonly result: Found;
  /** Data sets that `simulation` draws from the fit, each under another posterior draw; none if it cannot. */
  replicates(mostUnits?: number): Simulated[];
}

export interface Simulation<Options, Encoding, Estimates> {
  /** The encoding of a model that has parameters given, and was never fitted. */
  encode(options: Options, request: SimulationRequest): Encoding;
  draw(fitted: Fitted<Options, Encoding>, estimates: Estimates, request: SimulationRequest): Simulated;
  /**
   * For calibration: parameters drawn from the priors, in the shape that `Sampling.estimates` gives.
   * Throws an InputError, saying which options to set, unless the priors are proper and do not follow the data.
   */
  prior?(fitted: Fitted<Options, Encoding>, request: SimulationRequest): Estimates;
  /**
   * How experiments renumber the clusters in estimates: a list with as many entries as there are clusters
   * counts as one per cluster, unless its path, such as "outcomes.*.thresholds", is here with another number of
   * leading cluster axes (0 or 2).
   */
  readonly clusterAxes?: Readonly<Record<string, number>>;
}

/** A quantity with one value per cluster. */
export interface Contrast {
  readonly name: string;
  readonly values: readonly number[];
  readonly intervals?: readonly (readonly number[])[];
  /** How clearly the values differ. Only the order matters. */
  readonly strength: number;
}

export interface SimulationRequest {
  readonly random: Random;
  readonly units: number;
  /** Whether the user gave `units`. If not, a family that needs `data` simulates just the units in them. */
  readonly unitsAsked: boolean;
  /** Covariates and times. */
  readonly data?: Table;
  /** The spec's `design`, not yet checked: how to lay out units where there are no `data`. */
  readonly design?: Readonly<Record<string, unknown>>;
}

export type Simulated = Row[];
