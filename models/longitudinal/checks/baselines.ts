// Whether the baselines of the events suit the data: each is set beside a freer one, in the whole model.
import { listOf, quote } from "../../../core/errors.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import type { Finding } from "../../checks.ts";
import type { Options } from "../options.ts";
import { beats, type Contest, type Outcomes, type Request, type Standing } from "./contest.ts";

interface Model {
  readonly outcomes: Outcomes;
  readonly vary: Options["vary"];
}

interface Remedy {
  readonly model: Model;
  readonly finding: Omit<Finding, "text">;
  readonly seen: string;
  readonly setting: string;
  /** The part of its gain that is not the events'. */
  readonly discount?: number;
}

function piecewiseRemedies({ outcomes, vary }: Model): Remedy[] {
  return Object.entries(outcomes)
    .filter(([, { family, baseline }]) => family === "event" && baseline !== "piecewise")
    .map(([name, options]) => ({
      model: { vary, outcomes: { ...outcomes, [name]: { ...options, baseline: "piecewise" } } },
      finding: { kind: "baseline", outcome: name },
      seen: `The hazard of ${quote(name)} changes over time in a way that a Weibull cannot follow.`,
      setting: 'Setting "baseline": "piecewise"',
    }));
}

async function shapeRemedies({ outcomes, vary }: Model, contest: Contest): Promise<Remedy[]> {
  if (vary.includes("shape")) return [];
  const model: Model = { outcomes, vary: [...vary, "shape"] };
  const events = Object.keys(outcomes).filter((name) => outcomes[name].family === "event");
  const markers = Object.fromEntries(Object.entries(outcomes).filter(([name]) => !events.includes(name)));
  // The key also frees the shape of a marker's law, such as a gamma's.
  const shaped = Object.values(markers).some(({ family }) =>
    lawOf({ family }).parameters.some(({ name }) => name === "shape"),
  );
  const [shared, own] = shaped
    ? [await contest.standing(markers), await contest.standing(markers, 0, model.vary)]
    : [];
  return [
    {
      model,
      finding: { kind: "shared-baseline", ...(events.length === 1 && { outcome: events[0] }) },
      seen: `The clusters' hazards of ${listOf(events)} are not proportional, so no one hazard ratio describes how they differ.`,
      setting: 'Adding "shape" to "vary"',
      discount: shared && own ? Math.max(own.score - shared.score, 0) : 0,
    },
  ];
}

/** Applies the remedy that gains most, then tries the others on top of it. */
export async function mendBaselines(
  { fitted, written }: Request,
  contest: Contest,
  outcomes: Outcomes,
): Promise<Model & { findings: Finding[]; changes: number }> {
  let model: Model = { outcomes, vary: written.vary };
  const findings: Finding[] = [];
  if (!fitted.encoding.events) return { ...model, findings, changes: 0 };
  for (;;) {
    const remedies = [
      ...piecewiseRemedies(model),
      ...(fitted.clusters > 1 ? await shapeRemedies(model, contest) : []),
    ];
    if (remedies.length === 0) break;
    const current = await contest.standing(model.outcomes, 0, model.vary);
    if (!current) {
      const text = `The checks could not fit the events by "vb"${contest.scope}, so their baselines have not been checked.`;
      return { ...model, findings: [{ kind: "unchecked", text }], changes: 0 };
    }
    let best: { remedy: Remedy; standing: Standing } | undefined;
    for (const remedy of remedies) {
      const found = await contest.standing(remedy.model.outcomes, 0, remedy.model.vary);
      const standing = found && { ...found, score: found.score - (remedy.discount ?? 0) };
      if (standing && beats(standing, current) && standing.score > (best?.standing.score ?? -Infinity))
        best = { remedy, standing };
    }
    if (!best) break;
    const { finding, seen, setting } = best.remedy;
    findings.push({ ...finding, text: `${seen} ${setting} ${contest.gainOf(best.standing, current)}.` });
    model = best.remedy.model;
  }
  return { ...model, findings, changes: findings.length };
}
