import { sum } from "../../core/arrays.ts";
import { chiSquareCdf, chiSquareQuantile } from "../../core/chi-square.ts";
import { CollapseError, InputError, quote } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import type { Heap } from "../../core/simd/heap.ts";
import { fewestMatrices } from "../../priors/covariance/separable.ts";
import {
  type Block,
  type Model,
  type Optimum,
  restore,
  type Start,
  type State,
  snapshot,
} from "../../samplers/model.ts";
import type { Extras } from "../family.ts";
import { Concentration, SubsetSearch } from "./concentration.ts";
import { fitOf, type Sample } from "./data.ts";
import { type Estimates, loadEstimates, momentsOf } from "./estimates.ts";
import type { MmcdOptions } from "./options.ts";

/** The refit takes the subset, and every unit whose raw distance is below this quantile. */
const REWEIGHTING_QUANTILE = 0.975;
/** The reported fits are swept until no variance changes by more than this share. */
const SETTLED = 1e-10;
const MOST_SWEEPS = 1000;

/** h: as given, or that of the highest breakdown point, ⌊(N + d + 2)/2⌋ with d = ⌊p/q + q/p⌋. */
export function subsetSizeOf({ subsetSize, subset }: MmcdOptions, { units, labels }: Sample): number {
  const fewest = fewestMatrices(labels.rows.length, labels.columns.length);
  const stranger = subset?.find((id) => !units.includes(String(id)));
  if (stranger !== undefined)
    throw new InputError(`In model.subset: there is no unit ${quote(String(stranger))}. Correct the id.`);
  const listed = subset && new Set(subset.map(String)).size;
  const asked =
    subsetSize !== undefined && subsetSize <= 1 ? Math.ceil(subsetSize * units.length - 1e-9) : subsetSize;
  if (listed !== undefined && asked !== undefined && listed !== asked)
    throw new InputError(
      `In model.subsetSize: it is ${asked}, but model.subset lists ${listed} units. Give only one of them.`,
    );
  const size = listed ?? asked ?? Math.floor((units.length + fewest) / 2);
  if (Number.isInteger(size) && size >= fewest && size <= units.length) return size;
  throw new InputError(
    `In model.${subset ? "subset" : "subsetSize"}: a subset of ${size} units cannot be fitted. Give a whole number ` +
      `of units from ${fewest} to ${units.length}, or a share such as 0.75.`,
  );
}

/** c(α) = α/F_{D+2}(χ²_{D;α}): what makes the covariance of the nearest share α of a normal's draws consistent. */
function consistencyFactor(share: number, cells: number): number {
  return share < 1 ? share / chiSquareCdf(chiSquareQuantile(share, cells), cells + 2) : 1;
}

/** The matrix minimum covariance determinant. `start` searches for the subset, and EM takes the last C-steps. */
export class MmcdModel implements Model<Estimates> {
  readonly blocks: readonly Block[];
  readonly state: State;
  readonly optimum: Optimum<Estimates>;
  private readonly steps: Concentration;
  private reported?: { readonly estimates: Estimates; readonly extras: Extras };

  constructor(
    private readonly options: MmcdOptions,
    private readonly sample: Sample,
    size: number,
    heap: Heap,
  ) {
    const fit = fitOf(heap, sample);
    this.steps = new Concentration(fit, size, options.subset !== undefined);
    this.blocks = this.steps.blocks;
    this.state = { ...fit.state, members: this.steps.members };
    const report = (): NonNullable<MmcdModel["reported"]> => {
      this.reported ??= this.reweight();
      return this.reported;
    };
    this.optimum = {
      observations: size,
      df: () => fit.df(),
      estimates: () => report().estimates,
      extras: () => report().extras,
    };
  }

  restored(): void {
    this.steps.fit.restored();
    this.reported = undefined;
  }

  start({ parameters }: Start<Estimates>, random: Random): void {
    const { steps, sample, options } = this;
    const listed = new Set(options.subset?.map(String) ?? sample.units);
    steps.members.set(sample.units.map((id) => Number(listed.has(id))));
    steps.fit.reset(sample.rough);
    if (parameters) {
      loadEstimates(steps.fit, parameters);
      steps.select();
    }
    let collapse: string | undefined;
    if (!parameters && !options.subset && steps.size < sample.units.length) {
      const search = new SubsetSearch(sample, steps, random);
      if (search.run(options.subsets)) return;
      collapse = search.collapse;
    } else {
      try {
        steps.fit.sweep(steps.members);
        return;
      } catch (error) {
        if (!(error instanceof CollapseError)) throw error;
        collapse = error.message;
      }
    }
    throw new InputError(
      `No subset of ${steps.size} units could be fitted, because among them ${collapse}. Leave it out, or raise model.subsetSize.`,
    );
  }

  /** The normal's maximum likelihood on these units, to many more digits than the likelihood can tell. */
  private settle(members: Float64Array): void {
    const { fit } = this.steps;
    const { covariance, size } = fit.sides.columns;
    for (let sweep = 0, change = 1; sweep < MOST_SWEEPS && change > SETTLED; sweep++) {
      const before = covariance.slice();
      fit.sweep(members);
      change = before.reduce((largest, value, e) => {
        const scale = Math.sqrt(before[Math.floor(e / size) * (size + 1)] * before[(e % size) * (size + 1)]);
        return Math.max(largest, Math.abs(covariance[e] - value) / scale);
      }, 0);
    }
  }

  private reweight(): NonNullable<MmcdModel["reported"]> {
    const { fit, members, distances } = this.steps;
    const { units, labels } = this.sample;
    const cells = fit.mean.length;
    const saved = snapshot(fit);
    this.settle(members);
    const objective = fit.logDeterminant();
    const rawFactor = consistencyFactor(sum(members) / units.length, cells);
    const raw = momentsOf(fit, rawFactor);
    fit.distances(distances);
    const rawDistances = Array.from(distances, (distance) => distance / rawFactor);
    const limit = chiSquareQuantile(REWEIGHTING_QUANTILE, cells);
    const kept = members.map((member, n) => Number(member > 0 || rawDistances[n] < limit));
    this.settle(kept);
    const estimates = { ...momentsOf(fit, consistencyFactor(sum(kept) / units.length, cells)), raw };
    restore(fit, saved);
    const idsOf = (chosen: Float64Array): string[] => units.filter((_, n) => chosen[n] > 0);
    return {
      estimates,
      extras: { labels, objective, subset: idsOf(members), reweightedSubset: idsOf(kept), rawDistances },
    };
  }
}
