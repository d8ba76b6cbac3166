import { argmax, range } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import { listOf, plural } from "../../../core/errors.ts";
import { likeliestPaths, MarkovChain, StatePaths } from "../../../priors/markov-chain.ts";
import { asCell } from "../../../tables/input.ts";
import type { Scorer, ScoringRequest } from "../../family.ts";
import type { Visit } from "../../visit.ts";
import { parsePredictOptions } from "../options/requests.ts";
import { loadChain } from "./chain.ts";
import type { Emissions, HiddenEstimates } from "./model.ts";
import type { Decoded } from "./outputs.ts";
import { type Panel, visitUnits } from "./panel.ts";

/** The log of the odds, a million to one, by which a visit's own values must favor another state to draw a warning. */
const OVERRULED = Math.log(1e6);

/** Scores the visits of a panel, each in the light of its unit's whole series, and reports them as `visits`. */
export class SeriesScorer<Parameters> implements Scorer<HiddenEstimates<Parameters>> {
  readonly units: readonly string[];
  protected observed = 0;
  private readonly chain: MarkovChain;
  private readonly paths: StatePaths;
  private readonly latest: Readonly<Record<"logDensities" | "distances", Float64Array>>;
  /** Over the sets of parameters that were observed. */
  private readonly sums: Readonly<
    Record<"logDensities" | "distances" | "probabilities" | "logSteps", Float64Array>
  >;

  constructor(
    private readonly emissions: Emissions<Parameters>,
    private readonly panel: Panel,
    states: number,
    private readonly request: ScoringRequest,
  ) {
    parsePredictOptions(request, {});
    const { heap } = request;
    this.units = visitUnits(panel);
    this.chain = new MarkovChain(states, panel.leaves !== undefined);
    this.paths = new StatePaths(heap, panel, this.chain);
    const cells = states * this.units.length;
    const [logDensities, distances, probabilities] = range(3).map(() => new Float64Array(cells));
    this.latest = { logDensities: new Float64Array(cells), distances: heap.floats(cells) };
    this.sums = {
      logDensities,
      distances,
      probabilities,
      logSteps: new Float64Array(this.chain.probabilities.length),
    };
  }

  /** A unit's whole log-likelihood goes to its first visit, so that WAIC has one term per unit. */
  logJoint(estimates: HiddenEstimates<Parameters>, out: Float64Array): void {
    const { paths, emissions } = this;
    const { first } = this.panel;
    loadChain(this.chain, estimates);
    emissions.load(estimates);
    emissions.score(paths.probabilities);
    this.latest.logDensities.set(paths.probabilities);
    paths.filter();
    paths.smooth();
    for (let cell = 0; cell < paths.probabilities.length; cell++)
      out[cell] = Math.log(paths.probabilities[cell]);
    for (let k = 0; k < this.chain.states; k++)
      for (let i = 0; i < paths.logLiks.length; i++) out[k * paths.visits + first[i]] += paths.logLiks[i];
  }

  observe(_estimates: HiddenEstimates<Parameters>, _probabilities: Float64Array): void {
    const { sums, latest } = this;
    this.emissions.measure(latest.distances);
    addScaled(sums.logDensities, 1, latest.logDensities);
    addScaled(sums.distances, 1, latest.distances);
    addScaled(sums.probabilities, 1, this.paths.probabilities);
    addScaled(sums.logSteps, 1, this.chain.probabilities.map(Math.log));
    this.observed++;
  }

  /** Over draws, the path is the one whose mean log probability is highest. */
  extras(): Decoded {
    const { sums, observed, panel } = this;
    const { ids, all, kept } = panel;
    const { states, width } = this.chain;
    const path = likeliestPaths(panel, sums.logDensities, sums.logSteps);
    let v = 0;
    const overruled: string[] = [];
    const visits = Array.from(all.unit, (i, position): Visit => {
      const where = { unit: ids[i], time: asCell(all.times[all.time[position]]) };
      if (kept[v] !== position)
        return {
          ...where,
          state: width,
          probabilities: range(width).map((k) => Number(k === states)),
          outlier: false,
          viterbi: width,
        };
      const probabilities = range(width).map((k) =>
        k < states ? sums.probabilities[k * kept.length + v] / observed : 0,
      );
      const k = argmax(probabilities);
      const fits = range(states).map((j) => sums.logDensities[j * kept.length + v] / observed);
      if (this.request.predict && Math.max(...fits) - fits[k] > OVERRULED)
        overruled.push(`${where.unit} at ${where.time} (state ${k + 1}, not ${argmax(fits) + 1})`);
      const distance = sums.distances[k * kept.length + v] / observed;
      const outlier = distance > this.emissions.cutoff(k, v);
      return { ...where, state: k + 1, probabilities, outlier, viterbi: path[v++] + 1, distance };
    });
    const warning =
      `The values of ${plural(overruled.length, "visit")} point to another state than the one given, by over a million to one: ` +
      `${listOf(overruled)}. The fitted series never began in that state or made that step, so the fit all but rules ` +
      "it out. Trust the values, or fit again with these series included.";
    return {
      ...(overruled.length > 0 && { warnings: [warning] }),
      visits,
      outliers: [...new Set(visits.filter(({ outlier }) => outlier).map(({ unit }) => unit))],
    };
  }
}
