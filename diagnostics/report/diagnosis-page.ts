import { plural } from "../../core/errors.ts";
import type { Diagnosis } from "../diagnosis.ts";
import type { Draws } from "../draws.ts";
import { PARETO_LIMIT } from "../loo.ts";
import { clusterScale, figure } from "./chart.ts";
import { convergenceSection, evidenceOf, verdictBanners } from "./convergence.ts";
import { posteriorSection, summarySection } from "./estimates.ts";
import { numeral } from "./format.ts";
import { grid, note, table } from "./html.ts";
import type { Page, Section } from "./page.ts";
import { thinned } from "./thinning.ts";
import { distanceChart } from "./view-charts.ts";

function predictiveSection({ waic, loo }: Diagnosis): Section | undefined {
  if (!waic || !loo) return undefined;
  const rows = Object.entries({ "PSIS-LOO": loo, WAIC: waic }).map(
    ([name, { criterion, elpd, effective }]) => [
      name,
      ...[criterion, elpd, effective].map(
        ({ estimate, se }) => `${numeral(estimate, 10)} ± ${numeral(se, 10)}`,
      ),
    ],
  );
  const units = loo.paretoK.map((_, i) => String(i + 1));
  const panel = { label: "Pareto k", units, values: loo.paretoK.map((k) => k ?? 0), cutoff: PARETO_LIMIT };
  const view = thinned({ type: "distances", title: "", panels: [panel] });
  return {
    title: "How well does it predict?",
    link: "LOO",
    content: [
      note(
        `An arrow shows which way is better. The term of a unit with Pareto k above ${PARETO_LIMIT} is unreliable.`,
      ),
      table(["", "Criterion ↓", "Expected log density ↑", "Effective parameters"], rows),
      view.type === "distances" && grid([figure(distanceChart(view.panels[0], clusterScale(0)))]),
    ],
  };
}

/** The report on draws from any sampler. `sources` names their files. */
export function diagnosisPage(diagnosis: Diagnosis, draws: Draws, sources: string): Page {
  const { summary, verdict, warnings, approximation } = diagnosis;
  const outcome = verdict.ok ? "The draws have converged" : "The draws have not converged";
  return {
    title: approximation ? "The draws are not from MCMC" : outcome,
    facts: [
      sources,
      plural(draws.chains, approximation ? "run" : "chain"),
      plural(draws.length, "draw"),
      plural(draws.names.length, "column"),
    ],
    lead: verdictBanners(verdict, evidenceOf(draws, summary), warnings),
    sections: [
      !approximation && convergenceSection(draws, summary),
      posteriorSection(summary, draws),
      summarySection(summary),
      predictiveSection(diagnosis),
    ],
  };
}
