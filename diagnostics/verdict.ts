import { range } from "../core/arrays.ts";
import { listOf, quote } from "../core/errors.ts";
import { type Draws, drawsOf } from "./draws.ts";
import type { Summary } from "./summary.ts";
import { inSeparateModes, stuckChains } from "./symptoms.ts";

/** Whether a fit can be trusted. Each problem says what is wrong and what to try. */
export interface Verdict {
  readonly ok: boolean;
  readonly problems: readonly string[];
  /** What is worth knowing but is no fault, such as why a constant has no R-hat. Absent when there are none. */
  readonly notes?: readonly string[];
}

export const RHAT_LIMIT = 1.01;
export const LEAST_ESS = 400;
/** Below this R-hat, chains are never said to sit in separate modes. */
const FAR_APART = 1.1;
/** Chains that disagree on more than this share of the units, with a high R-hat, sit in separate modes. */
const MOST_DISAGREEMENT = 0.1;
const MOST_NAMED = 4;
const READ_AT_ONCE = 100;

export function verdictOf(problems: readonly string[], notes: readonly string[] = []): Verdict {
  return { ok: problems.length === 0, problems, ...(notes.length > 0 && { notes }) };
}

/** How well one quantity that varies has mixed. */
export interface Mixing {
  readonly name: string;
  readonly rhat: number;
  /** The smaller of the bulk and tail ESS. */
  readonly ess: number;
}

/** The quantities that vary, the furthest from passing first. */
export function worstFirst(summary: Summary): Mixing[] {
  const shortfall = ({ rhat, ess }: Mixing): number =>
    Math.max((rhat - 1) / (RHAT_LIMIT - 1), LEAST_ESS / ess);
  return Object.entries(summary)
    .filter(([, { sd }]) => sd > 0)
    .map(([name, { rhat, essBulk, essTail }]) => ({
      name,
      rhat: rhat ?? Infinity,
      ess: Math.min(essBulk ?? 0, essTail ?? Infinity),
    }))
    .sort((a, b) => shortfall(b) - shortfall(a) || 0);
}

/** The highest R-hat and the lowest ESS. */
export function worstFigures(summary: Summary): Omit<Mixing, "name"> {
  const all = worstFirst(summary);
  const rhat = all.reduce((most, mixing) => Math.max(most, mixing.rhat), 1);
  const ess = all.reduce((least, mixing) => Math.min(least, mixing.ess), Infinity);
  return { rhat, ess };
}

const namesOf = (found: readonly { name: string }[]): string =>
  listOf(
    found.map(({ name }) => name),
    MOST_NAMED,
  );

function stuckProblem(stuck: readonly Examined[]): string {
  const places = stuck
    .slice(0, MOST_NAMED)
    .map(
      ({ name, chains }) =>
        `${quote(name)} in ${chains.length > 1 ? "chains" : "chain"} ${chains.map((c) => c + 1).join(", ")}`,
    );
  if (stuck.length > MOST_NAMED) places.push(`and ${stuck.length - MOST_NAMED} more`);
  return (
    `A chain is stuck at one value for at least half of its draws: ${places.join("; ")}. More draws will not ` +
    "help. Try other starting values, a longer warm-up, or a prior that keeps the quantity off its boundary."
  );
}

function modesProblem(apart: readonly Mixing[]): string {
  return (
    `The chains sit in separate modes of ${namesOf(apart)}: each has settled, but not in the same place, so the ` +
    "summary blends different answers. Try other starting values, a stronger prior, or a constraint that " +
    "identifies the model."
  );
}

function slowProblem(slow: readonly Mixing[], total: number): string {
  const rhat = slow.reduce((worst, next) => (next.rhat > worst.rhat ? next : worst));
  const ess = slow.reduce((worst, next) => (next.ess < worst.ess ? next : worst));
  const where = ({ name }: Mixing): string => (slow.length > 1 ? ` for ${quote(name)}` : "");
  const findings = [
    rhat.rhat >= RHAT_LIMIT &&
      Number.isFinite(rhat.rhat) &&
      `R-hat is ${rhat.rhat.toFixed(3)}${where(rhat)}, and should be under ${RHAT_LIMIT}`,
    ess.ess < LEAST_ESS &&
      `the number of effective draws (ESS) is ${Math.floor(ess.ess)}${where(ess)}, and should be ${LEAST_ESS} or more`,
  ];
  const cause = total < LEAST_ESS ? `${total} draws are too few to judge` : "Mixing is slow for";
  const factor = Math.min(Math.max(Math.ceil((1.25 * LEAST_ESS) / ess.ess), 2), 100);
  const warmup = rhat.rhat >= RHAT_LIMIT ? ", and a longer warm-up" : "";
  const evidence = findings.filter(Boolean).join("; ") || "R-hat has no finite value";
  return `${cause} ${namesOf(slow)}: ${evidence}. Try more draws, about ${factor} times as many${warmup}.`;
}

function notesOn(summary: Summary): string[] {
  const all = Object.entries(summary).map(([name, figures]) => ({ name, ...figures }));
  const constant = all.filter(({ sd }) => sd === 0);
  const tied = all.filter(({ sd, rhat, essBulk, essTail }) => sd > 0 && rhat && essBulk && essTail === null);
  return [
    constant.length > 0 &&
      `R-hat and ESS do not exist for a constant: ${namesOf(constant)}. If it should vary, check that the model updates it.`,
    tied.length > 0 &&
      `There is no tail ESS for ${namesOf(tied)}, because over 5% of the draws tie at the largest value.`,
  ].filter((text) => text !== false);
}

/** The draws of the named quantities, in that order. A long run's need not all be in memory at once. */
export type DrawReader = (names: readonly string[]) => Draws;

interface Examined extends Mixing {
  /** The chains that are stuck. */
  readonly chains: readonly number[];
  readonly apart: boolean;
  /** Draws in all chains together. */
  readonly total: number;
}

function examine(failing: readonly Mixing[], read: DrawReader): Examined[] {
  return range(Math.ceil(failing.length / READ_AT_ONCE)).flatMap((part) => {
    const batch = failing.slice(part * READ_AT_ONCE, (part + 1) * READ_AT_ONCE);
    const draws = read(batch.map(({ name }) => name));
    return batch.map((mixing, j) => {
      const values = drawsOf(draws, j);
      const apart = mixing.rhat > FAR_APART && inSeparateModes(values, draws.chains);
      return { ...mixing, chains: stuckChains(values, draws.chains), apart, total: values.length };
    });
  });
}

/**
 * Judges MCMC draws by their summary. Each quantity that fails is put down to one cause, and each cause is
 * stated once. `disagreement` is the share of units that two chains cluster differently.
 */
export function judge(summary: Summary, disagreement: number, read: DrawReader): Verdict {
  const varying = worstFirst(summary);
  if (varying.length === 0) {
    return verdictOf([
      "Every quantity is constant, so nothing shows that the chains move. Try more draws, and check the model.",
    ]);
  }
  const failing = varying.filter(({ rhat, ess }) => rhat >= RHAT_LIMIT || ess < LEAST_ESS);
  const examined = examine(failing, read);
  const stuck = examined.filter(({ chains }) => chains.length > 0);
  const moving = examined.filter(({ chains }) => chains.length === 0);
  const problems = stuck.length > 0 ? [stuckProblem(stuck)] : [];
  if (disagreement > MOST_DISAGREEMENT && moving.some(({ rhat }) => rhat > FAR_APART)) {
    problems.push(
      `The chains sit in separate modes: they cluster ${Math.round(100 * disagreement)}% of the units ` +
        "differently, so the summary blends different answers. Try a longer warm-up, another number of " +
        "clusters, or fewer terms per cluster.",
    );
  } else {
    const [apart, slow] = [true, false].map((wanted) => moving.filter((one) => one.apart === wanted));
    if (apart.length > 0) problems.push(modesProblem(apart));
    if (slow.length > 0) problems.push(slowProblem(slow, slow[0].total));
  }
  return verdictOf(problems, notesOn(summary));
}
