import { range } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import { DirichletJumps } from "../../../samplers/dirichlet-jumps.ts";
import type { JumpWeights } from "../../../samplers/jumps.ts";
import {
  type Block,
  type Model,
  nested,
  type Optimum,
  type Start,
  type State,
} from "../../../samplers/model.ts";
import type { Candidate, Workspace } from "../../family.ts";
import type { WithMembership } from "../membership/family.ts";
import { RegressedWeights } from "../membership/weights.ts";
import type { UnitFacts } from "../reading/table-data.ts";
import { parameterBlock } from "./blocks.ts";
import { CLOSED_IN } from "./collapse.ts";
import { type Densities, UnitMixture } from "./unit-mixture.ts";
import { type Births, countBlocks } from "./unknown-count.ts";

/** All that a family must say about its components to become a mixture model. */
export interface Components<Parameters> extends Densities {
  readonly state: State;
  /**
   * The arrays of `state` that the mixture's statistics are taken about, such as the means; [] if none. Giving
   * them lets EM be accelerated, which needs blocks that read the statistics and never the rows' probabilities.
   */
  readonly centers?: readonly Float64Array[];
  /** The blocks of the components' parameters, which read the mixture's sizes and statistics. */
  blocks(mixture: UnitMixture): Block[];
  /** Forgets any earlier run, and sets parameters good enough to gather first statistics with. */
  reset(): void;
  /** Follows the first statistics of a start from labels. `gradual` is that of `Start`. */
  initialize?(mixture: UnitMixture, random: Random, gradual: boolean): void;
  load(parameters: Parameters): void;
  estimates(components: readonly number[]): Parameters;
  /** Free parameters in `count` components, without the weights. */
  df(count: number): number;
  /** For `mcmc` and `vb`: writes a draw. `weights` are those of `components`, scaled to sum to 1. */
  record?(out: Float64Array, components: Int32Array, weights: Float64Array): void;
  readonly variational?: VariationalComponents;
  readonly births?: Births;
  warnings?(components: readonly number[]): string[];
  /** As `Optimum.degeneracy`, for a parameter at a bound. A variance at its floor needs no more than its warning. */
  degeneracy?(mixture: UnitMixture): string | undefined;
}

/** What components add in order to run under `vb`. */
export interface VariationalComponents {
  /** Drops component k's parameters; those after it move down. With `fresh`, the rest start anew too. */
  remove(k: number, fresh: boolean): void;
  /** log fₖ at the posterior mean less E log fₖ, the same for every unit. */
  plugInGap(k: number): number;
  /** Parameters that are held at a point, and what the evidence adds to the ELBO for them. */
  pointEstimates(count: number): { readonly df: number; readonly penalty: number };
}

/** Blocks that take the place of the Dirichlet weights. They keep in the mixture's `weights` the mean weights. */
export interface OwnWeights {
  readonly blocks: readonly Block[];
  readonly state: State;
  reset(): void;
  /** The rest are as those of `Model`, `Components` and `VariationalComponents`, for weights with parameters of their own. */
  restored?(): void;
  load?(parameters: { readonly weights: readonly number[] }): void;
  remove?(k: number): void;
  /** Free parameters beyond one weight for each cluster but the last. */
  extraDf?(): number;
  pointEstimates?(): { readonly df: number; readonly penalty: number };
  estimates?(components: readonly number[]): object;
  record?(out: Float64Array, components: Int32Array): void;
}

/** Weights that differ by unit, under `mcmc`. They keep the mixture's `localLogWeights`. */
export interface LocalWeights extends OwnWeights, JumpWeights {}

export type MixtureEstimates<Parameters> = WithMembership & Parameters;

/** VB drops a component that holds fewer units than this. */
const FEWEST_UNITS = 2;

/** A mixture of independent units, under any engine that its components allow. */
export class MixtureModel<Parameters> implements Model<MixtureEstimates<Parameters>> {
  readonly mixture: UnitMixture;
  readonly blocks: Block[];
  readonly state: State;
  readonly expectations?: readonly Float64Array[];
  readonly optimum: Optimum<MixtureEstimates<Parameters>>;
  /** The sizes from which the current parameters were computed; and whether there are such parameters yet. */
  private readonly fittedSizes: Float64Array;
  private readonly fitted = new Int32Array(1);
  private readonly recordedWeights: Float64Array;
  private readonly localWeights?: OwnWeights;

  /** `weights` is the concentration of their Dirichlet prior, or makes weights that differ by unit. */
  constructor(
    readonly components: Components<Parameters>,
    private readonly facts: UnitFacts,
    candidate: Candidate,
    workspace: Workspace,
    weights?: number | ((mixture: UnitMixture) => OwnWeights),
  ) {
    const concentration = typeof weights === "number" ? weights : undefined;
    const mixture = new UnitMixture(workspace, facts, candidate.clusters, components, concentration);
    this.mixture = mixture;
    this.fittedSizes = new Float64Array(candidate.clusters);
    this.recordedWeights = new Float64Array(candidate.clusters);
    const regressed = workspace.membership && new RegressedWeights(workspace.membership, mixture, workspace);
    const local: OwnWeights | undefined = typeof weights === "function" ? weights(mixture) : regressed;
    this.localWeights = local;
    this.blocks = [
      ...(local?.blocks ?? [mixture.weightsBlock]),
      ...components.blocks(mixture),
      mixture.labelsBlock,
    ];
    if (candidate.inferred && workspace.method === "mcmc") {
      if (!components.births) throw new TypeError("The family infers the count by mcmc but has no `births`.");
      const masses =
        (local as LocalWeights | undefined) ?? new DirichletJumps(mixture.weights, mixture.observations);
      this.blocks.push(...countBlocks(workspace.heap, mixture, masses, components, components.births));
    }
    if (workspace.method === "vb") {
      const elimination = { expect: () => this.eliminate(), draw: () => {} };
      this.blocks.unshift(parameterBlock("elimination", elimination));
    }
    const { fittedSizes, fitted } = this;
    this.state = {
      ...mixture.state,
      ...nested("components", components.state),
      ...nested("local", local?.state ?? {}),
      fittedSizes,
      fitted,
    };
    this.expectations = components.centers && [mixture.state.totals as Float64Array, ...components.centers];
    this.optimum = {
      observations: mixture.observations,
      estimates: (order) => ({
        weights: order.map((k) => mixture.weights.values[k]),
        ...components.estimates(order),
        ...local?.estimates?.(order),
      }),
      df: () => mixture.count - 1 + components.df(mixture.count) + (local?.extraDf?.() ?? 0),
      misfit: () => mixture.misfit(),
      variational: () => this.variational(),
      remove: (dropped) => this.remove(dropped, true),
      warnings: (order) => components.warnings?.(order) ?? [],
      degeneracy: () =>
        components.warnings?.(range(mixture.count)).some((warning) => warning.includes(CLOSED_IN))
          ? `a cluster ${CLOSED_IN}`
          : components.degeneracy?.(mixture),
    };
  }

  start({ labels, parameters, gradual = false }: Start<MixtureEstimates<Parameters>>, random: Random): void {
    const { mixture, components } = this;
    components.reset();
    this.localWeights?.reset();
    mixture.weights.set(new Float64Array(mixture.capacity).fill(1));
    this.fitted[0] = Number(!labels);
    if (labels) {
      const count = labels.reduce(
        (most, label) => Math.max(most, label + 1),
        this.facts.clusterLabels?.length ?? 1,
      );
      mixture.assign(labels, count);
      components.initialize?.(mixture, random, gradual);
      return;
    }
    mixture.count = parameters.weights.length;
    mixture.weights.set(parameters.weights);
    components.load(parameters);
    this.localWeights?.load?.(parameters);
    mixture.expect();
  }

  restored(): void {
    this.localWeights?.restored?.();
  }

  record(out: Float64Array, components: Int32Array): void {
    for (let k = 0; k < components.length; k++)
      this.recordedWeights[k] = this.mixture.weights.shareOf(components[k], components);
    this.components.record?.(out, components, this.recordedWeights);
    this.localWeights?.record?.(out, components);
  }

  private remove(dropped: readonly number[], fresh: boolean): void {
    for (const k of dropped.toSorted((a, b) => b - a)) {
      this.components.variational?.remove(k, fresh);
      this.localWeights?.remove?.(k);
      this.mixture.remove(k);
    }
    this.mixture.shareOut(this.fitted[0] === 1);
  }

  private eliminate(): number {
    const { mixture } = this;
    const labelled = this.facts.clusterLabels?.length ?? 0;
    while (mixture.count > Math.max(labelled, 1)) {
      let smallest = labelled;
      for (let k = labelled; k < mixture.count; k++)
        if (mixture.sizes[k] < mixture.sizes[smallest]) smallest = k;
      if (mixture.sizes[smallest] >= FEWEST_UNITS) break;
      this.remove([smallest], false);
    }
    this.fittedSizes.set(mixture.sizes);
    this.fitted[0] = 1;
    return 0;
  }

  /** With δₖ the gap between component k's log term at the posterior mean and its expectation, pD = 2 Σ nₖδₖ. */
  private variational(): ReturnType<NonNullable<Optimum["variational"]>> {
    const { mixture } = this;
    const { count, units, weights, probabilities } = mixture;
    const variational = this.components.variational as VariationalComponents;
    const gaps = range(count).map(
      (k) => Math.log(weights.values[k]) - weights.logs[k] + variational.plugInGap(k),
    );
    const ratios = gaps.map(Math.exp);
    const [own, ofWeights] = [variational.pointEstimates(count), this.localWeights?.pointEstimates?.()];
    const [df, penalty] = [own.df + (ofWeights?.df ?? 0), own.penalty + (ofWeights?.penalty ?? 0)];
    const gain = mixture.total((i) =>
      Math.log(ratios.reduce((total, ratio, k) => total + ratio * probabilities[k * units + i], 0)),
    );
    const effective = df + 2 * gaps.reduce((total, gap, k) => total + gap * this.fittedSizes[k], 0);
    return { logLik: mixture.logLik + gain, effective, penalty };
  }
}
