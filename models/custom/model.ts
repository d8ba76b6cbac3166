import { range, sum } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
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
import { emWarnings, weigh } from "./accuracy.ts";
import { drawNode, findStart } from "./graph/forward.ts";
import { freeParameters, prepareNode, type Variable } from "./graph/graph.ts";
import type { Network } from "./graph/network.ts";
import { increasing, mixtureOf, reordered } from "./mixture.ts";
import { isLabeling, planUpdates, secondTurn } from "./plan.ts";
import { type Estimates, estimatesOf, type Recorded, valuesIn } from "./record.ts";
import { GammaStep } from "./updates/gamma.ts";
import { Moments } from "./updates/moments.ts";
import { NormalFactor } from "./updates/normal-factor.ts";
import { type ClosedStep, expectAll, type Update } from "./updates/update.ts";
import { effectsIn, widen } from "./wide-start.ts";

/** Sweeps that fit the other unknowns to a mixture's starting labels. */
const SETTLING_SWEEPS = 8;
/** With a normal factor, whose iterations are costly. */
const STARTS = 4;
const MIXTURE_STARTS = 12;

export interface Anatomy {
  readonly recorded: readonly Recorded[];
  /** If the model is a mixture: its labels, and whether their numbering is arbitrary. */
  readonly labels?: Variable;
  readonly exchangeable: boolean;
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
    this.blocks = [
      ...[...updates, ...secondTurn(updates)].map((update, u) => this.blockOf(update, u)),
      ...this.closingBlocks(),
    ];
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
    const fit = { network, updates, moments: moments as Moments, factor: this.factor };
    this.optimum = {
      estimates: (order) => this.estimates(order),
      df: () => sum(network.graph.variables.map(freeParameters)),
      observations: anatomy.labels?.size ?? observed.length - network.leaves.size,
      misfit: () => (this.mixture ? misfitOf(this.mixture) : 0),
      warnings: () => (method === "em" ? emWarnings(fit) : []),
      weigh: (random) => {
        const peak = snapshot(this);
        if (method === "vb") this.freeze();
        const weighed = weigh(fit, random);
        restore(this, peak);
        return weighed;
      },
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
}
