import { mean, sum } from "../../core/arrays.ts";
import { CollapseError, InputError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import type { Heap } from "../../core/simd/heap.ts";
import type { Conditional } from "../../priors/conditional.ts";
import type { Block, Model, Optimum, Start, State } from "../../samplers/model.ts";
import type { Extras } from "../family.ts";
import { parameterBlock } from "../shared/mixture/blocks.ts";
import { fitOf, type Sample, tailsFor } from "./data.ts";
import {
  componentsOf,
  type Estimates,
  type Factors,
  factorsOf,
  loadEstimates,
  momentsOf,
} from "./estimates.ts";
import { varimax } from "./loadings.ts";
import { type ComponentOptions, degreeBounds, type Ranks, rankPairs } from "./options.ts";
import type { SeparableFit } from "./separable-fit.ts";
import { FullSide, LowRankSide } from "./sides.ts";
import { identified, standardErrors } from "./standard-errors.ts";
import type { Bounds, Tails } from "./tails.ts";

const FIRST_DEGREES = 10;

/** `matrix-pca`, `matrix-ppca` and `matrix-factor`: one separable fit, under a choice of sides and of tails. */
export class ComponentModel implements Model<Estimates> {
  readonly blocks: readonly Block[];
  readonly state: State;
  readonly optimum: Optimum<Estimates>;
  private readonly fit: SeparableFit;
  private readonly tails: Tails;
  private readonly bounds: Bounds;

  constructor(
    private readonly options: ComponentOptions,
    private readonly sample: Sample,
    private readonly ranks: Ranks,
    heap: Heap,
  ) {
    const sideOf = (names: readonly string[], rank: number): FullSide =>
      options.type === "matrix-pca" || names.length === 1
        ? new FullSide(names)
        : new LowRankSide(names, rank, options.type === "matrix-ppca");
    const { names, units } = sample;
    this.fit = fitOf(heap, sample, {
      rows: sideOf(names.rows, ranks[0]),
      columns: sideOf(names.columns, ranks[1]),
    });
    this.tails = tailsFor(options, this.fit);
    this.bounds = degreeBounds(options);
    this.state = { ...this.fit.state, degrees: this.tails.degrees };
    const densities = new Float64Array(units.length);
    const parameters: Conditional = { mode: () => this.improve() };
    const weights: Conditional = {
      expect: () => {
        this.tails.logDensities(densities);
        return sum(densities);
      },
    };
    this.blocks = [
      parameterBlock("parameters", parameters),
      { name: "weights", role: "latent", conditional: () => weights },
    ];
    this.optimum = {
      observations: units.length,
      df: () => this.fit.df() + Number(this.estimatesDegrees),
      estimates: () => ({ ...this.estimates(), ...this.inference() }),
      extras: () => ({ labels: sample.labels, ranks, ...this.rotated() }),
      warnings: () => this.warnings(),
    };
  }

  restored(): void {
    this.fit.restored();
    this.tails.measure();
  }

  /** Start 0 is from robust scales, and start 1 gives all rows, and all columns, one scale. The others are random. */
  start(start: Start<Estimates>, random: Random): void {
    const { parameters } = start;
    const index = parameters ? 0 : (start.index ?? 0);
    const { fit, tails, bounds } = this;
    const { rough } = this.sample;
    tails.degrees.fill(
      Math.min(Math.max(parameters?.degreesOfFreedom ?? FIRST_DEGREES, bounds.min), bounds.max),
    );
    if (parameters) loadEstimates(fit, parameters);
    else {
      const [rows, columns] = [rough.rows, rough.columns].map((all) =>
        index === 1 ? all.map(() => mean(all)) : all,
      );
      fit.reset({ center: rough.center, rows: rows.map((variance) => variance * tails.inflation), columns });
    }
    for (const side of Object.values(fit.sides))
      if (index > 1 && side instanceof LowRankSide) side.randomize(random);
    tails.measure();
  }

  private get estimatesDegrees(): boolean {
    return this.tails.degrees.length > 0 && this.bounds.min < this.bounds.max;
  }

  private get degreesAtBound(): boolean {
    return this.estimatesDegrees && [this.bounds.min, this.bounds.max].includes(this.tails.degrees[0]);
  }

  /** There is one start, so a collapse is the end unless other ranks are still to be tried. */
  private improve(): number {
    try {
      this.tails.improve(this.bounds);
      return 0;
    } catch (error) {
      if (!(error instanceof CollapseError) || rankPairs(this.options).length > 1) throw error;
      const fix = error.message.includes("combination")
        ? "Leave it out."
        : 'Add units, remove copies of a unit, or raise model.degreesOfFreedom, as in { "min": 3 }.';
      throw new InputError(`The likelihood has no maximum, because ${error.message}. ${fix}`);
    }
  }

  private estimates(): Estimates {
    const moments = momentsOf(this.fit);
    return {
      ...moments,
      ...(this.options.type === "matrix-pca" ? componentsOf(moments, this.ranks) : factorsOf(this.fit)),
      degreesOfFreedom: this.tails.degrees[0],
    };
  }

  private rotated(): Extras {
    if (this.options.type !== "matrix-factor") return {};
    const { rowLoadings, columnLoadings } = factorsOf(this.fit);
    return { varimax: { rowLoadings: varimax(rowLoadings), columnLoadings: varimax(columnLoadings) } };
  }

  private inference(): Pick<Estimates, "identified" | "standardErrors"> {
    if (this.options.type !== "matrix-factor") return {};
    const estimates = this.estimates() as Estimates & Factors;
    const { rows, columns, count } = this.fit.stack;
    const errors =
      rows > 1 && columns > 1
        ? standardErrors(estimates, count, this.estimatesDegrees && !this.degreesAtBound)
        : undefined;
    return errors ? { identified: identified(estimates), standardErrors: errors } : {};
  }

  private warnings(): string[] {
    const [degrees] = this.tails.degrees;
    const meaning =
      degrees === this.bounds.max
        ? 'the tails are no heavier than that. "tails": "normal" may do as well'
        : "the tails are heavier still. Look at the outliers";
    const floored = Object.values(this.fit.sides).flatMap((side) =>
      side instanceof LowRankSide ? side.floored() : [],
    );
    const warnings = [
      this.degreesAtBound && `The degrees of freedom are at their bound of ${degrees}: ${meaning}.`,
      floored.length > 0 &&
        `The factors leave next to no noise in the ${floored.join(" and the ")} (a Heywood case). Standard errors ` +
          "are unreliable there. Try lower ranks.",
      this.options.type === "matrix-factor" &&
        !this.inference().standardErrors &&
        "There are no standard errors, because the loadings are not identified at these estimates. Try lower ranks.",
    ];
    return warnings.filter((warning) => warning !== false);
  }
}
