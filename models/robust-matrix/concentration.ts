// The search for the h units whose normal fit has the smallest determinant.

import { range } from "../../core/arrays.ts";
import { CollapseError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { withHeap } from "../../core/simd/heap.ts";
import { fewestMatrices } from "../../priors/covariance/separable.ts";
import { Ascent, UNSTARTED } from "../../samplers/ascent.ts";
import { type Block, restore, type State, snapshot } from "../../samplers/model.ts";
import { maximizedBlock } from "../shared/mixture/blocks.ts";
import { fitOf, type Sample } from "./data.ts";
import type { SeparableFit } from "./separable-fit.ts";

/** Above twice this many units, starts are tried within groups of at least this many (Rousseeuw and Van Driessen 1999). */
const GROUP = 300;
const MOST_GROUPS = 5;
/** One start in this many is run to convergence; in a grouped search, one in `GROUPED_RATIO`. */
const FINALIST_RATIO = 10;
const GROUPED_RATIO = 80;
const STOPPING = { tolerance: 0.02, maxIterations: 60 };

/** C-steps as EM whose latent variables are the subset. The objective is the subset's log-likelihood. */
export class Concentration {
  /** 1 for the units in the subset, else 0. */
  readonly members: Float64Array;
  readonly distances: Float64Array;
  readonly blocks: readonly Block[];
  private readonly sorted: Float64Array;

  /** With `fixed`, the subset stays as it is set. */
  constructor(
    readonly fit: SeparableFit,
    readonly size: number,
    private readonly fixed = false,
  ) {
    this.members = new Float64Array(fit.stack.count);
    this.distances = new Float64Array(fit.stack.count);
    this.sorted = new Float64Array(fit.stack.count);

    const subset = { expect: (): number => this.select() };
    this.blocks = [
      maximizedBlock("parameters", () => fit.sweep(this.members)),
      { name: "subset", role: "latent", conditional: () => subset },
    ];
  }

  /** Takes the `size` nearest units, and returns their log-likelihood. */
  select(): number {
    const { members, distances, sorted, size } = this;
    this.fit.distances(distances);
    if (!this.fixed) {
      sorted.set(distances);
      const limit = sorted.sort()[size - 1];
      let ties = size - sorted.indexOf(limit);
      for (let n = 0; n < members.length; n++)
        members[n] = Number(distances[n] < limit || (distances[n] === limit && ties-- > 0));
    }
    let total = 0;
    for (let n = 0; n < members.length; n++) if (members[n] > 0) total += distances[n];
    return size * this.fit.normalPeak() - total / 2;
  }

  /** A C-step: it never raises log |U ⊗ V|, which it returns. */
  step(): number {
    this.select();
    this.fit.sweep(this.members);
    return this.fit.logDeterminant();
  }
}

interface Found {
  /** Lower is better. */
  readonly objective: number;
  readonly state: State;
}

/** The search of FastMCD: many small random subsets get a C-step or two, and the best go on to convergence. */
export class SubsetSearch {
  /** Why the last start that failed did so. */
  collapse?: string;

  constructor(
    private readonly sample: Sample,
    private readonly whole: Concentration,
    private readonly random: Random,
  ) {}

  /** Leaves `whole` at the best subset found. Returns false when every start collapsed. */
  run(starts: number): boolean {
    const { whole, sample } = this;
    const count = sample.units.length;
    const fewest = fewestMatrices(whole.fit.stack.rows, whole.fit.stack.columns);
    const perGroup = Math.max(GROUP, 8 * fewest);
    const groups = count > 2 * perGroup ? Math.min(Math.floor(count / perGroup), MOST_GROUPS) : 1;
    const promising =
      groups === 1
        ? this.screen(whole, sample.order, starts, 2, Math.ceil(starts / FINALIST_RATIO))
        : this.screenGroups(
            groups,
            Math.min(Math.floor(count / groups), 2 * perGroup),
            Math.ceil(starts / groups),
          );
    const [best] = this.best(promising, 1, whole.fit, ({ state }) => {
      restore(whole.fit, state);
      whole.select();
      return -new Ascent(whole, "em").run(UNSTARTED, STOPPING).objective;
    });
    if (!best) return false;
    restore(whole.fit, best.state);
    whole.select();
    return true;
  }

  private screenGroups(groups: number, size: number, starts: number): Found[] {
    const { sample } = this;
    const shuffled = this.random.shuffle([...sample.order]);
    return range(groups).flatMap((group) =>
      withHeap((heap) => {
        const units = shuffled.slice(group * size, (group + 1) * size);
        const cells = sample.cells.map((cell) => new Float64Array(size).map((_, n) => cell[units[n]]));
        const fit = fitOf(heap, { ...sample, cells });
        const part = new Concentration(fit, Math.ceil((size * this.whole.size) / shuffled.length));
        const first = this.screen(part, range(size), starts, 1, Math.ceil(starts / FINALIST_RATIO));
        return this.best(first, Math.ceil(starts / GROUPED_RATIO), fit, ({ state }) => {
          restore(fit, state);
          part.step();
          return part.step();
        });
      }),
    );
  }

  /** Takes some C-steps from each start: first the medians, then fits to the fewest of `units` that allow one. */
  private screen(
    part: Concentration,
    units: readonly number[],
    starts: number,
    steps: number,
    kept: number,
  ): Found[] {
    const { fit, members } = part;
    const fewest = fewestMatrices(fit.stack.rows, fit.stack.columns);
    let larger = fewest;
    return this.best(range(starts), kept, fit, (start) => {
      fit.reset(this.sample.rough);
      if (start > 0) {
        // Tied values make small subsets singular, so every other start grows for as long as such starts fail.
        const growing = start % 2 === 0;
        const size = growing ? Math.min(larger++, part.size) : fewest;
        members.fill(0);
        for (let taken = 0; taken < size; ) {
          const unit = units[this.random.integer(units.length)];
          taken += 1 - members[unit];
          members[unit] = 1;
        }
        fit.sweep(members);
        fit.sweep(members);
        if (growing) larger = Math.max(size - 1, fewest);
      }
      for (let step = 1; step < steps; step++) part.step();
      return part.step();
    });
  }

  /** Tries each item, and keeps the states of `fit` that gave the `kept` lowest objectives. */
  private best<Item>(
    items: readonly Item[],
    kept: number,
    fit: SeparableFit,
    attempt: (item: Item) => number,
  ): Found[] {
    const found: Found[] = [];
    for (const item of items) {
      try {
        const objective = attempt(item);
        if (found.length === kept && objective >= found[kept - 1].objective) continue;
        found.push({ objective, state: snapshot(fit) });
        found.sort((a, b) => a.objective - b.objective).splice(kept);
      } catch (error) {
        if (!(error instanceof CollapseError)) throw error;
        this.collapse = error.message;
      }
    }
    return found;
  }
}
