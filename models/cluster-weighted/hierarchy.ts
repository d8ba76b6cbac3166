import { CollapseError } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { type Heap, withHeap } from "../../core/simd/heap.ts";
import { Team } from "../../core/team.ts";
import { Ascent, UNSTARTED } from "../../samplers/ascent.ts";
import type { Start } from "../../samplers/model.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import { type Components, type MixtureEstimates, MixtureModel } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";

const ROOT = "CCCC";
const RUNG = { tolerance: 1e-3, maxIterations: 200 };
/** Fits are kept, for the other models, from starts of up to this many labels in all. */
const MOST_KEPT = 2_000_000;

interface Rung<Parameters> {
  readonly logLik: number;
  readonly parameters: MixtureEstimates<Parameters>;
}

/** Whether the model `inner` is a special case of the other: it has a C wherever that has. */
function isWithin(inner: string, outer: string): boolean {
  return inner !== outer && [...outer].every((letter, place) => letter === "U" || inner[place] === "C");
}

/**
 * Starts a model from the best fit, from the same partition, of the models that it contains. Since parameters are
 * passed up and not only memberships, a model never ends below a special case of it. A climb straight from the
 * partition is tried too, because all paths through CCCC soon meet at the same few peaks.
 */
export class Hierarchy<Parameters> {
  private readonly kept = new Map<string, Map<string, Rung<Parameters> | undefined>>();
  private readonly codes: readonly string[];

  /** `codes` are the models that will be fitted. */
  constructor(
    private readonly data: MixtureData,
    codes: readonly string[],
    private readonly build: (code: string, clusters: number, heap: Heap) => Components<Parameters>,
  ) {
    this.codes = [...new Set([ROOT, ...codes])];
  }

  /** Components for which a start from labels goes up the hierarchy. */
  components(code: string, clusters: number, heap: Heap): Components<Parameters> {
    const components = this.build(code, clusters, heap);
    components.initialize = (mixture: UnitMixture) => {
      const rung = this.rung(code, mixture.labels.values.slice(), mixture.count);
      if (!rung) return;
      mixture.weights.set(rung.parameters.weights);
      components.load(rung.parameters);
      mixture.expect();
    };
    return components;
  }

  private rung(code: string, labels: Int32Array, clusters: number): Rung<Parameters> | undefined {
    const key = `${clusters}:${labels.join()}`;
    if (!this.kept.has(key) && this.kept.size * labels.length > MOST_KEPT) this.kept.clear();
    const fits = this.kept.get(key) ?? new Map<string, Rung<Parameters> | undefined>();
    this.kept.set(key, fits);
    const best = (rungs: (Rung<Parameters> | undefined)[]): Rung<Parameters> | undefined =>
      rungs.reduce((a, b) => (!a || (b && b.logLik > a.logLik) ? b : a), undefined);
    const fitOf = (outer: string): Rung<Parameters> | undefined => {
      if (fits.has(outer)) return fits.get(outer);
      const parent = best(this.codes.filter((inner) => isWithin(inner, outer)).map(fitOf));
      const fit = best([
        parent && this.climb(outer, clusters, { parameters: parent.parameters }),
        this.climb(outer, clusters, { labels }),
      ]);
      fits.set(outer, fit);
      return fit;
    };
    return fitOf(code);
  }

  /** On a heap and a team of its own, so that what a thread has kept changes nothing that other threads see. */
  private climb(
    code: string,
    clusters: number,
    start: Start<MixtureEstimates<Parameters>>,
  ): Rung<Parameters> | undefined {
    return withHeap((heap) => {
      const workspace = { heap, method: "em" as const, team: new Team() };
      const model = new MixtureModel(
        this.build(code, clusters, heap),
        this.data,
        { clusters, inferred: false },
        workspace,
      );
      try {
        model.start(start, new Random());
        const { objective } = new Ascent(model, "em", true).run(UNSTARTED, RUNG);
        return { logLik: objective, parameters: model.optimum.estimates([...Array(clusters).keys()]) };
      } catch (error) {
        if (error instanceof CollapseError) return undefined;
        throw error;
      }
    });
  }
}
