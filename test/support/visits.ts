import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";

const tenth = (value: number) => Math.round(10 * value) / 10;
const overdispersed = (random: Random, mean: number) => random.poisson((mean * random.gamma(2)) / 2);

/** One population under each of several laws. `x` is a unit's own standard normal course at the visit. */
export const LAWS = {
  normal: (x, random) => tenth(70 + 8 * x + 3 * random.normal()),
  heavy: (x, random) => tenth(100 + 8 * x + (3 * random.normal()) / Math.sqrt(random.gamma(1.5) / 1.5)),
  skewed: (x, random) => tenth(20 + 4 * x + 4 * random.exponential()),
  lognormal: (x, random) => tenth(Math.exp(3 + 0.7 * x + 0.3 * random.normal())),
  ceiling: (x, random) => Math.min(Math.round(26 + 3 * x + 2 * random.normal()), 30),
  floor: (x, random) => Math.max(tenth(3 + 4 * x + 2 * random.normal()), 0),
  count: (x, random) => overdispersed(random, Math.exp(1.5 + 0.5 * x)),
  zeros: (x, random) => (random.uniform() < 0.3 ? 0 : random.poisson(Math.exp(2 + 0.4 * x))),
  share: (x, random) => random.beta(10 / (1 + Math.exp(-0.7 * x)), 10 / (1 + Math.exp(0.7 * x))),
  yes: (x, random) => (x + random.normal() > 0 ? "yes" : "no"),
  rating: (x, random) =>
    ["none", "mild", "moderate", "severe"][
      [-1, 0, 1].filter((cut) => x + 0.7 * random.normal() > cut).length
    ],
  job: (_, random) => ["farm", "shop", "office"][random.integer(3)],
} satisfies Record<string, (x: number, random: Random) => number | string>;

/** Units that differ in level and slope, at months 0, 3, 6 and so on, with one column for each law. */
export function visits(units: number, times: number, seed = 1) {
  const random = new Random("visits", seed);
  return range(units).flatMap((i) => {
    const [level, slope, sex] = [random.normal(), 0.2 * random.normal(), random.integer(2) ? "f" : "m"];
    return range(times).map((t) => ({
      id: `P${i + 1}`,
      sex,
      month: 3 * t,
      ...Object.fromEntries(
        Object.entries(LAWS).map(([name, draw]) => [name, draw(level + slope * t, random)]),
      ),
    }));
  });
}

/** A spreadsheet of 120 people, a third of whom lose weight, with gaps that are coded as -99. */
export function wideSheet() {
  const random = new Random("sheet");
  const weeks = [0, 4, 12, 24];
  const rows = range(120).map((i) => {
    const [start, slope, pain] = [85 + 6 * random.normal(), i % 3 ? 0 : -0.5, random.normal()];
    return [
      `S-${i + 1}`,
      i % 2 ? "diet" : "usual care",
      ...weeks.map((week) => (random.uniform() < 0.05 ? -99 : tenth(start + slope * week + random.normal()))),
      ...weeks.map(() => LAWS.rating(pain, random)),
    ];
  });
  const names = ["Body weight week # (kg)", "Pain week #"].flatMap((name) =>
    weeks.map((week) => name.replace("#", String(week))),
  );
  return [["Study ID", "Arm", ...names], ...rows];
}
