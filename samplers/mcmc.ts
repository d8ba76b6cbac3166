import { range } from "../core/arrays.ts";
import { Random } from "../core/random.ts";
import { Heap } from "../core/simd/heap.ts";
import type { Sweep } from "../priors/conditional.ts";
import { type Model, restore, type Start, type State, snapshot } from "./model.ts";
import { PathTally } from "./path-tally.ts";
import { Relabeler } from "./relabel.ts";

export interface ChainPlan {
  readonly seed: number;
  /** With the seed, names the chain's random stream. */
  readonly stream: readonly (number | string)[];
  readonly warmup: number;
  readonly thin: number;
  /** Starts to try in the first half of warm-up. The chain goes on from the best. */
  readonly pilots: number;
  /** Whether the number of clusters is inferred, so that a draw holds the filled components only. */
  readonly inferred: boolean;
  /** The start of a pilot run. */
  start(pilot: number, random: Random): Start<unknown>;
  /** How many quantities a draw with this many clusters has. */
  width(clusters: number): number;
}

/** All that is needed to go on with a chain, on any thread, as if it had never stopped. */
export interface ChainCheckpoint {
  readonly sweeps: number;
  readonly age: number;
  readonly random: Int32Array;
  readonly model: State;
  /** The score of the pilot under way, and the best finished one. */
  readonly pilot: {
    readonly score: number;
    readonly best?: { readonly score: number; readonly model: State };
  };
  /** The state of the relabeler for each number of clusters seen. */
  readonly relabelers: Readonly<Record<number, State>>;
  /** Accepted and proposed moves after warm-up, for each block in turn. */
  readonly tallies: Float64Array;
  /** Splits and merges after warm-up: how many were proposed, and the sum of their chances. */
  readonly jumps?: Float64Array;
  /** What `PathTally` holds of the Hamiltonian paths after warm-up. */
  readonly paths?: Float64Array;
}

/** Numbers before the quantities in each kept draw: the components in use, and the clusters recorded. */
export const DRAW_HEADER = 2;

const SHORTEST_PILOT = 20;

/** Takes a draw from every block's conditional in turn. Stands apart from `Chain` for tests of kernels. */
export class Gibbs implements Sweep {
  age = 0;
  tuning = false;
  warmupLeft = Infinity;
  readonly paths = new PathTally();
  readonly tallies: Float64Array;
  readonly jumps = new Float64Array(2);
  private block = 0;

  constructor(
    private readonly model: Pick<Model, "blocks">,
    readonly random: Random,
  ) {
    this.tallies = new Float64Array(2 * model.blocks.length);
  }

  tally(accepted: number, proposed: number): void {
    if (this.tuning) return;
    this.tallies[2 * this.block] += accepted;
    this.tallies[2 * this.block + 1] += proposed;
  }

  tallyJump(logRatio: number): void {
    if (this.tuning || Number.isNaN(logRatio)) return;
    this.jumps[0]++;
    this.jumps[1] += Math.exp(Math.min(logRatio, 0));
  }

  tallyPath(diverged: boolean, cutShort: boolean, energy?: number): void {
    if (!this.tuning) this.paths.add(diverged, cutShort, energy);
  }

  sweep(): void {
    const { blocks } = this.model;
    for (this.block = 0; this.block < blocks.length; this.block++) {
      const conditional = blocks[this.block].conditional();
      if (!conditional.draw) throw new TypeError(`The block "${blocks[this.block].name}" cannot be sampled.`);
      conditional.draw(this);
    }
    this.age++;
  }
}

/** The `mcmc` engine: one chain, with its warm-up, thinning and relabeling. */
export class Chain {
  private sweeps = 0;
  private readonly gibbs: Gibbs;
  private pilotScore = 0;
  private bestPilot: ChainCheckpoint["pilot"]["best"];
  private readonly pilots: number;
  private readonly pilotLength: number;
  private readonly relabelers = new Map<number, Relabeler>();
  private readonly components: Int32Array;
  private readonly rows = new Map<number, Float64Array>();
  private kept = new Float64Array(4096);
  private keptLength = 0;

  constructor(
    private readonly model: Model,
    private readonly plan: ChainPlan,
    checkpoint?: ChainCheckpoint,
    /** For the relabeling. It is the chain's own: the model's heap outlives many chains. */
    private readonly heap = new Heap(),
  ) {
    this.gibbs = new Gibbs(model, new Random(plan.seed, ...plan.stream));
    this.pilots = Math.max(1, Math.min(plan.pilots, Math.floor(plan.warmup / (2 * SHORTEST_PILOT))));
    this.pilotLength = this.pilots > 1 ? Math.floor(plan.warmup / (2 * this.pilots)) : 0;
    this.components = Int32Array.from(range(model.mixture?.sizes.length ?? 1));
    if (checkpoint) this.resume(checkpoint);
    else this.startPilot(0);
  }

  /**
   * Runs until `sweeps` sweeps are done in all, or `pause` says so. Returns the draws kept on the way,
   * end to end: each is `DRAW_HEADER` numbers, then its quantities. Pausing changes no draw.
   */
  advance(sweeps: number, pause: () => boolean = () => false): Float64Array {
    const { warmup, thin } = this.plan;
    this.keptLength = 0;
    while (this.sweeps < sweeps) {
      this.gibbs.tuning = this.sweeps < warmup;
      this.gibbs.warmupLeft = warmup - this.sweeps - 1;
      this.gibbs.sweep();
      const done = ++this.sweeps;
      if (done <= this.pilots * this.pilotLength) this.scorePilot();
      else if (done <= warmup && done > 0.75 * warmup) this.relabel();
      else if (done > warmup && (done - warmup) % thin === 0) this.keep();
      if (done === warmup) for (const relabeler of this.relabelers.values()) relabeler.restart();
      if (pause()) break;
    }
    return this.kept.slice(0, this.keptLength);
  }

  checkpoint(): ChainCheckpoint {
    return {
      sweeps: this.sweeps,
      age: this.gibbs.age,
      random: this.gibbs.random.state.slice(),
      model: snapshot(this.model),
      pilot: { score: this.pilotScore, best: this.bestPilot },
      relabelers: Object.fromEntries(
        [...this.relabelers].map(([count, relabeler]) => [count, snapshot(relabeler)]),
      ),
      tallies: this.gibbs.tallies.slice(),
      jumps: this.gibbs.jumps.slice(),
      paths: this.gibbs.paths.sums.slice(),
    };
  }

  private resume(checkpoint: ChainCheckpoint): void {
    this.sweeps = checkpoint.sweeps;
    this.gibbs.age = checkpoint.age;
    this.gibbs.random.state.set(checkpoint.random);
    this.gibbs.tallies.set(checkpoint.tallies);
    this.gibbs.jumps.set(checkpoint.jumps ?? []);
    this.gibbs.paths.sums.set(checkpoint.paths ?? []);
    restore(this.model, checkpoint.model);
    this.pilotScore = checkpoint.pilot.score;
    this.bestPilot = checkpoint.pilot.best;
    for (const [count, state] of Object.entries(checkpoint.relabelers))
      restore(this.relabeler(Number(count)), state);
  }

  private startPilot(pilot: number): void {
    const { random } = this.gibbs;
    this.model.start(this.plan.start(pilot, random), random);
    this.gibbs.age = 0;
    this.pilotScore = 0;
  }

  /** A pilot's score is its log-likelihood, summed over the second half of its sweeps. */
  private scorePilot(): void {
    if (2 * this.gibbs.age > this.pilotLength) this.pilotScore += this.model.mixture?.logLik ?? 0;
    if (this.gibbs.age < this.pilotLength) return;
    const beaten = !this.bestPilot || this.pilotScore > this.bestPilot.score;
    const best =
      !beaten && this.bestPilot ? this.bestPilot : { score: this.pilotScore, model: snapshot(this.model) };
    const finished = this.sweeps / this.pilotLength;
    this.bestPilot = finished < this.pilots ? best : undefined;
    if (finished < this.pilots) this.startPilot(finished);
    else restore(this.model, best.model);
  }

  private relabeler(clusters: number): Relabeler {
    const relabeler =
      this.relabelers.get(clusters) ?? new Relabeler(this.heap, this.model.mixture?.units ?? 0, clusters);
    this.relabelers.set(clusters, relabeler);
    return relabeler;
  }

  /** The components of the current draw that count as clusters, in the order of the pivot. */
  private relabel(): Int32Array {
    const { mixture } = this.model;
    if (!mixture) return this.components;
    let clusters = 0;
    for (let k = 0; k < mixture.count; k++) {
      if (!this.plan.inferred || mixture.sizes[k] > 0) this.components[clusters++] = k;
    }
    return this.relabeler(clusters).match(mixture, this.components);
  }

  private keep(): void {
    const components = this.relabel();
    const clusters = components.length;
    const row = this.rows.get(clusters) ?? new Float64Array(this.plan.width(clusters));
    this.rows.set(clusters, row);
    this.model.record?.(row, components);
    const end = this.keptLength + DRAW_HEADER + row.length;
    if (end > this.kept.length) {
      const larger = new Float64Array(2 * end);
      larger.set(this.kept);
      this.kept = larger;
    }
    this.kept[this.keptLength] = this.model.mixture?.count ?? 1;
    this.kept[this.keptLength + 1] = clusters;
    this.kept.set(row, this.keptLength + DRAW_HEADER);
    this.keptLength = end;
  }
}
