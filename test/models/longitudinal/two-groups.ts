import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";

export const UNITS = 300;
export const truth = Int32Array.from(range(UNITS), (i) => Number(i % 3 === 0));

/** Two groups with one to five visits, some missing outcomes, and one unit with none. */
function twoGroups() {
  const random = new Random("two groups");
  return range(UNITS).flatMap((id) => {
    const [x, own] = [random.normal() + truth[id], 0.7 * random.normal()];
    return range(1 + (id % 5)).map(() => {
      const t = random.normal();
      const latent = () => own + (truth[id] ? t + 1 : -t / 2) + random.normal();
      const level = (...cuts) =>
        cuts.filter(
          (
            (value) => (cut) =>
              value > cut
          )(latent()),
        ).length;
      const outcomes = {
        normal: latent() + 2 * truth[id],
        count: Math.min(random.poisson(Math.exp(latent() / 2)), 4),
        binary: level(0),
        grade: level(-1, 0, 1),
        kind: level(-0.5, 0.5),
      };
      const seen = Object.entries(outcomes).map(([name, y]) => [
        name,
        id === 4 || random.uniform() < 0.1 ? null : y,
      ]);
      return { id, t, x, exposure: 0.1 * random.normal(), ...Object.fromEntries(seen) };
    });
  });
}
export const rows = twoGroups();
export const modelOf = (spec) => ({ type: "longitudinal", unit: "id", ...spec, clusters: 2 });
