import { mean, range, sum } from "../../core/arrays.ts";
import { CollapseError, InputError, quote } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { logSumExp } from "../../core/special.ts";
import { elementName } from "../../core/tensor.ts";
import type { Sweep } from "../../priors/conditional.ts";
import { Ascent } from "../../samplers/ascent.ts";
import { Gibbs } from "../../samplers/mcmc.ts";
import {
  type Block,
  type Mixture,
  type Model,
  type Optimum,
  restore,
  type Start,
  type State,
  sampledBlock,
  snapshot,
} from "../../samplers/model.ts";
import type { MethodType, Problem } from "../family.ts";
import { parameterBlock } from "../shared/mixture/blocks.ts";
import { misfitOf } from "../shared/mixture/misfit.ts";
import { drawNode, findStart } from "./graph/forward.ts";
import { freeParameters, prepareNode, type Variable } from "./graph/graph.ts";
import type { Network } from "./graph/network.ts";
import { increasing, mixtureOf, reordered } from "./mixture.ts";
import { type LabelUpdate, planUpdates } from "./plan.ts";
import { groupsOf } from "./program/free-density.ts";
import { type Estimates, estimatesOf, type Recorded, valuesIn } from "./record.ts";
import { GammaStep } from "./updates/gamma.ts";
import { Moments } from "./updates/moments.ts";
import { NormalFactor } from "./updates/normal-factor.ts";
import type { ClosedStep, Update } from "./updates/update.ts";
import { effectsIn, widen } from "./wide-start.ts";

/** Sweeps that fit the other unknowns to a mixture's starting labels. */
const SETTLING_SWEEPS = 8;
/** With a normal factor, whose iterations are costly. */
const STARTS = 4;
const MIXTURE_STARTS = 12;
/** Draws that weigh an approximation: as many as `work` allows, counted in the model's numbers. */
const WEIGHING = { fewest: 400, most: 4000, work: 4e6 };
/** Log weights that differ by less than this show an approximation to be exact. */
const EXACT = 1e-3;

export interface Anatomy {
  readonly recorded: readonly Recorded[];
  /** If the model is a mixture: its labels, and whether their numbering is arbitrary. */
  readonly labels?: Variable;
  readonly exchangeable: boolean;
}

const isLabeling = (update: Update): update is LabelUpdate => "labeling" in update;

/** Sets the expectations of an update's unknowns, and returns their entropy. */
function expectAll(update: Update): number {
  let entropy = 0;
  update.begin?.();
  for (const step of update.steps as readonly ClosedStep[]) {
    step.gather();
    entropy += step.expect();
  }
  return entropy;
}

/** A user's model, as the engines see any other. */
export class GraphModel implements Model<Estimates> {
  readonly updates: readonly Update[];
  readonly blocks: readonly Block[];
  readonly state: State;
  readonly mixture?: Mixture;
  readonly optimum: Optimum<Estimates>;
  private readonly moments?: Moments;
  /** Under EM and VB: how many starts to try. */
  readonly search: Pick<Problem, "starts" | "mostStarts"> = {};
  private readonly factor?: NormalFactor;
  private readonly entropies: Float64Array;
  private readonly blank: State;
  /** Under `vb`: whether every step holds its factor of the approximation, ready to draw from. */
  private frozen = false;

  constructor(
    private readonly network: Network,
    private readonly anatomy: Anatomy,
    private readonly method: MethodType,
  ) {
    const { x } = network;
    const moments = method === "mcmc" ? undefined : new Moments(network);
    const updates = planUpdates({ network, x, moments });
    this.factor = updates.flatMap(({ steps }) => steps).find((step) => step instanceof NormalFactor);
    moments?.seal();
    this.updates = updates;
    this.moments = moments;
    this.entropies = new Float64Array(updates.length);
    this.blocks = [...updates.map((update, u) => this.blockOf(update, u)), ...this.closingBlocks()];
    this.state = {
      values: x,
      ...Object.fromEntries(
        updates.flatMap(({ memory = [] }, u) => memory.map((part, i) => [`memory${u}.${i}`, part])),
      ),
      ...Object.fromEntries([...network.pairs.values()].map((pairs, p) => [`pairs${p}`, pairs])),
      ...(moments && {
        gaps: moments.gaps,
        complementGaps: moments.complementGaps,
        covariances: moments.covariances,
        entropies: this.entropies,
      }),
    };
    this.blank = snapshot(this);
    const { labels } = anatomy;
    const planned = updates.filter(isLabeling).find(({ labeling }) => labeling.variable === labels);
    this.mixture =
      labels && mixtureOf(network, labels, moments ? undefined : planned?.labeling.probabilities);
    const observed = network.graph.variables
      .filter((variable) => variable.observed)
      .flatMap(({ nodes }) => nodes);
    this.optimum = {
      estimates: (order) => this.estimates(order),
      df: () => sum(network.graph.variables.map(freeParameters)),
      observations: anatomy.labels?.size ?? observed.length - network.leaves.size,
      misfit: () => (this.mixture ? misfitOf(this.mixture) : 0),
      warnings: () => (method === "em" ? [...this.peakWarnings(), ...this.boundWarnings()] : []),
      weigh: (random) => this.weigh(random),
    };
    if (this.factor) this.search = labels ? { mostStarts: MIXTURE_STARTS } : { starts: STARTS };
    else if (moments && !labels && effectsIn(network).length > 0) this.search = { starts: 2 };
  }

  restored(): void {
    this.frozen = false;
  }

  /**
   * A mixture starts from a partition. If its priors tell the clusters apart, the partition's numbering may be
   * the wrong one, so the best of three goes on: as given, by increasing values, and as the priors have it.
   */
  start(start: Start<Estimates>, random: Random): void {
    const { labels: partition, parameters } = start;
    const { labels, exchangeable } = this.anatomy;
    if (!labels || !partition) {
      const wide = partition !== undefined && (start.index ?? 0) % 2 === 1;
      this.begin(random, parameters, wide);
      if (wide)
        this.run(
          random,
          this.blocks.filter((_, u) => this.updates[u]?.variables.some(({ role }) => role === "latent")),
          1,
        );
      if (parameters)
        this.run(
          random,
          this.blocks.filter((_, u) => this.updates[u] && isLabeling(this.updates[u])),
          1,
        );
      return;
    }
    const numberings = exchangeable
      ? [partition]
      : [partition, increasing(this.network, labels, partition), undefined];
    const attempts = numberings.map((numbering) => {
      this.begin(random);
      const own = this.blocks.filter((_, u) => this.updates[u]?.variables.includes(labels));
      if (!numbering || !this.assign(labels, numbering)) {
        this.begin(random);
        this.run(random, own, 1);
      }
      this.run(
        random,
        this.blocks.filter((block) => !own.includes(block)),
        this.factor ? 2 : this.moments && exchangeable ? 1 : SETTLING_SWEEPS,
      );
      return { score: this.moments ? this.objective() : this.network.logJoint(), state: snapshot(this) };
    });
    restore(this, attempts.reduce((best, attempt) => (attempt.score > best.score ? attempt : best)).state);
  }

  record(out: Float64Array, order: ArrayLike<number>, means = this.network.x): void {
    const { x } = this.network;
    let at = 0;
    for (const { name, shape, axes, terms } of this.anatomy.recorded) {
      for (let i = 0; i < terms.length; i++) {
        const term = terms[axes > 0 ? reordered(shape, axes, order, i) : i];
        out[at] = term.operation === "slot" ? means[term.number] : term.value(x);
        if (Number.isFinite(out[at++])) continue;
        throw new InputError(
          `${elementName(name, shape, i)} came out as ${out[at - 1]}. Check its formula, and that the priors keep what it reads in range.`,
        );
      }
    }
  }

  private begin(random: Random, parameters: Estimates = {}, wide = false): void {
    const { graph, x } = this.network;
    restore(this, this.blank);
    const given = graph.variables.filter(({ name }) => Object.hasOwn(parameters, name));
    findStart(
      graph,
      x,
      random,
      new Map(given.map((variable) => [variable.name, valuesIn(parameters, variable)])),
    );
    for (let slot = 0; slot < graph.given.length; slot++) this.network.set(slot, x[slot]);
    for (const variable of this.network.pairs.keys()) this.network.pairUp(variable);
    if (wide) widen(this.network);
    this.factor?.start(!wide);
  }

  /** Returns false if the model rules the partition out, as bounded components may. */
  private assign(labels: Variable, partition: Int32Array): boolean {
    for (const [i, k] of partition.entries())
      this.network.set(labels.start + i, (labels.classes?.first ?? 0) + k);
    this.network.pairUp(labels);
    return this.network.logJoint() > -Infinity;
  }

  private run(random: Random, blocks: readonly Block[], sweeps: number): void {
    const gibbs = new Gibbs({ blocks }, random);
    const ascent = new Ascent(
      { blocks: blocks.filter(({ role }) => role === "parameter") },
      this.method === "vb" ? "vb" : "em",
    );
    gibbs.tuning = true;
    for (let sweep = 0; sweep < sweeps; sweep++) {
      if (this.moments) ascent.iterate();
      else gibbs.sweep();
    }
  }

  /** Under EM and VB no block gives a share of the objective: a last one sums it up. */
  private blockOf(update: Update, index: number): Block {
    const name = update.variables.map((variable) => variable.name).join(", ");
    if (!this.moments) {
      return sampledBlock(name, (sweep) => {
        update.begin?.();
        for (const step of update.steps) step.sample(sweep);
      });
    }
    const maximized =
      this.network.flat && update.variables[0].role === "parameter" && update.steps[0] !== this.factor;
    const climb = (): number => {
      if (!maximized) this.entropies[index] = expectAll(update);
      for (const step of maximized ? (update.steps as readonly ClosedStep[]) : []) {
        step.gather();
        step.mode();
      }
      return 0;
    };
    const conditional = {
      expect: climb,
      mode: climb,
      draw: (sweep: Sweep) => this.drawFactor(update, sweep),
    };
    return parameterBlock(name, conditional);
  }

  private closingBlocks(): Block[] {
    const { leaves, x } = this.network;
    const draw = ({ random }: Sweep): void => {
      for (const node of leaves) drawNode(node, x, random);
    };
    const missing = { draw, expect: () => 0, mode: () => 0 };
    const objective = { expect: () => this.objective() };
    const blocks: Block[] = [parameterBlock("missing values", missing)];
    return this.moments
      ? [...blocks, { name: "objective", role: "latent", conditional: () => objective }]
      : blocks;
  }

  /** E log p + entropy: the ELBO, and under EM the log-likelihood. */
  private objective(): number {
    return (this.moments?.logJoint() ?? 0) + sum(this.entropies);
  }

  private freeze(): void {
    if (this.frozen) return;
    for (const update of this.updates)
      if (!isLabeling(update)) for (const step of update.steps) (step as ClosedStep).gather();
    this.frozen = true;
  }

  private drawFactor(update: Update, sweep: Sweep): void {
    this.freeze();
    if (!isLabeling(update)) {
      for (const step of update.steps) (step as ClosedStep).draw(sweep);
      return;
    }
    const { variable } = update.labeling;
    const { network } = this;
    if (variable === this.anatomy.labels && network.leaves.size === 0 && network.graph.derived.length === 0)
      return;
    for (const node of network.unknownNodes(variable)) update.labeling.draw(node.at - variable.start, sweep);
  }

  /** Means, with derived quantities and missing values taken at them. */
  private estimates(order: readonly number[]): Estimates {
    const { x, leaves, graph, indicators } = this.network;
    const { recorded } = this.anatomy;
    if (this.method === "vb") this.freeze();
    this.factor?.placeMeans(new Random("means"));
    const means = x.slice();
    for (const node of leaves) {
      prepareNode(node, x);
      const center = node.variable.density.moments().mean;
      if (center.every(Number.isFinite)) means.set(center, node.at);
    }
    graph.nodeOf.forEach((node, slot) => {
      const { classes } = node.variable;
      if (classes && indicators[slot] >= 0 && !leaves.has(node))
        means[slot] = sum(range(classes.count).map((k) => (classes.first + k) * x[indicators[slot] + k]));
    });
    for (const step of this.frozen ? this.updates.flatMap(({ steps }) => steps) : [])
      if (step instanceof GammaStep) means[step.slot] = step.mean;
    const row = new Float64Array(sum(recorded.map(({ terms }) => terms.length)));
    this.record(row, order, means);
    return estimatesOf(recorded, row);
  }

  /** Draws anew, to correct the objective for the normal factor's fixed draws, and under `vb` for log p − log q. */
  private weigh(random: Random): { correction: number; logWeights?: Float64Array } {
    const { network, factor } = this;
    const allowed = Math.round(WEIGHING.work / (network.x.length + 10 * network.groups.length));
    const count = Math.min(Math.max(allowed, WEIGHING.fewest), WEIGHING.most);
    const residuals = factor?.spreads ? factor.residuals(random, count) : Float64Array.of(0);
    const average = network.flat ? logSumExp(residuals) - Math.log(residuals.length) : mean(residuals);
    const correction = Number.isFinite(average) ? average : 0;
    if (network.flat) return { correction };
    const alone = factor && this.updates.length === 1;
    return { correction, logWeights: alone ? residuals : this.logWeights(random, count) };
  }

  /** Of draws of the continuous unknowns, up to a constant, with the labels summed out. */
  private logWeights(random: Random, count: number): Float64Array {
    const moments = this.moments as Moments;
    const peak = snapshot(this);
    const steps = this.updates.flatMap((update) =>
      isLabeling(update) ? [] : (update.steps as ClosedStep[]),
    );
    const labelings = this.updates.filter(isLabeling);
    const sweep = { random, tuning: false, age: 0, tally: () => {} };
    this.freeze();
    const logWeights = new Float64Array(count).map(() => {
      let total = 0;
      for (const step of steps) {
        step.draw(sweep);
        total -= step.logDensity();
      }
      try {
        return total + moments.atValues(() => sum(labelings.map(expectAll)) + moments.logJoint());
      } catch (error) {
        if (error instanceof CollapseError) return -Infinity;
        throw error;
      }
    });
    restore(this, peak);
    return logWeights;
  }

  private peakWarnings(): string[] {
    const variable = this.factor?.undetermined();
    if (!variable) return [];
    return [
      `The likelihood has no peak in ${quote(variable.name)}: it is highest at the edge of its range, or the data do not determine it. ` +
        'If the model has random effects whose prior has no unknowns, give them the role "latent". Otherwise use "vb" or "mcmc".',
    ];
  }

  private boundWarnings(): string[] {
    const isLatent = ({ role }: Variable): boolean => role === "latent";
    const averaged = this.updates.filter(({ variables }) => variables.some(isLatent));
    const split =
      averaged.some((update) => update.factored) || this.network.groups.some(({ arity }) => arity > 1);
    const names = averaged
      .flatMap(({ variables }) => variables.filter(isLatent).map(({ name }) => name))
      .join(", ");
    const { network } = this;
    const touched = averaged.flatMap(({ variables }) =>
      groupsOf(
        network,
        variables.flatMap(({ nodes }) => nodes.flatMap((node) => network.graph.unknownsOf(node))),
      ),
    );
    const meet = averaged.some(isLabeling) || new Set(touched).size < touched.length;
    if ((averaged.length > 1 && meet) || split) {
      return [
        `EM averaged over parts of ${names} separately. Where they depend on each other, logLik is a lower bound and the estimates are approximate.`,
      ];
    }
    const residuals = this.factor?.spreads ? this.factor.residuals(new Random("exactness"), 20) : [];
    return residuals.every((residual) => Math.abs(residual) < EXACT)
      ? []
      : [
          `EM averaged over ${names} by a normal approximation, so the estimates maximize a lower bound on the likelihood. ` +
            "logLik is taken at them by importance sampling, and is on average a lower bound too.",
        ];
  }
}
