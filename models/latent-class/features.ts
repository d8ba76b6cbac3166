// Starts are cut from a few principal components of the items, since a column for every level would not fit a large table.
import { evenlySpaced, mean, range, variance, withoutMissing } from "../../core/arrays.ts";
import { addScaled, dot, setScaled } from "../../core/dense.ts";
import { Random } from "../../core/random.ts";
import { startsOf } from "../../distributions/outcome/law.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { type ItemData, someRows } from "./data.ts";

const COMPONENTS = 5;
const SAMPLED_ROWS = 1000;
const POWER_STEPS = 8;

/** An item as centered columns, in which a gap is 0. */
interface Coding {
  readonly columns: number;
  /** Adds each row's columns, times `loadings`, to its score. */
  project(loadings: Float64Array, scores: Float64Array): void;
  /** Writes each column's product with the scores. */
  gather(scores: Float64Array, loadings: Float64Array): void;
}

/** `sample` gives the centers and scales. A level is an indicator less its share, and a measurement is standardized. */
function codingOf(data: ItemData, sample: ItemData): Coding {
  if ("codes" in data) {
    const { codes } = data;
    const columns = data.item.levels.length;
    const shares = new Float64Array(columns + 1);
    for (const code of (sample as typeof data).codes) shares[code]++;
    setScaled(
      shares,
      1 /
        Math.max(
          dot(
            shares,
            shares.map(() => 1),
            columns,
          ),
          1,
        ),
      shares,
    );
    const table = new Float64Array(columns + 1);
    return {
      columns,
      project(loadings, scores) {
        const center = dot(loadings, shares, columns);
        for (let level = 0; level <= columns; level++)
          table[level] = level < columns ? loadings[level] - center : 0;
        for (let i = 0; i < codes.length; i++) scores[i] += table[codes[i]];
      },
      gather(scores, loadings) {
        table.fill(0);
        for (let i = 0; i < codes.length; i++) table[codes[i]] += scores[i];
        const total = table.subarray(0, columns).reduce((a, b) => a + b);
        for (let level = 0; level < columns; level++) loadings[level] = table[level] - shares[level] * total;
      },
    };
  }
  const law = lawOf(data.item);
  const seen = withoutMissing(startsOf(law, sample as typeof data));
  const [center, sd] = [mean(seen), Math.sqrt(2 * variance(seen)) || 1];
  const values = startsOf(law, data).map((value) => (value - center) / sd || 0);
  return {
    columns: 1,
    project: (loadings, scores) => addScaled(scores, loadings[0], values),
    gather(scores, loadings) {
      loadings[0] = dot(scores, values);
    },
  };
}

function eachCoding(
  codings: readonly Coding[],
  loadings: Float64Array,
  use: (coding: Coding, own: Float64Array) => void,
): void {
  let first = 0;
  for (const coding of codings) {
    use(coding, loadings.subarray(first));
    first += coding.columns;
  }
}

function scoresOf(codings: readonly Coding[], loadings: Float64Array, rows: number): Float64Array {
  const scores = new Float64Array(rows);
  eachCoding(codings, loadings, (coding, own) => coding.project(own, scores));
  return scores;
}

/** The directions are found by power iteration on a sample of the rows. */
export function principalScores(data: readonly ItemData[], rows: number): Float64Array[] {
  const random = new Random("principal components");
  const picked =
    rows > SAMPLED_ROWS ? range(SAMPLED_ROWS).map(() => random.integer(rows)) : evenlySpaced(rows, rows);
  const samples = data.map((one) => someRows(one, picked));
  const codings = samples.map((sample) => codingOf(sample, sample));
  const columns = codings.reduce((total, coding) => total + coding.columns, 0);
  const directions: Float64Array[] = [];
  while (directions.length < COMPONENTS) {
    const direction = new Float64Array(columns).map(() => random.normal());
    let length = 1;
    for (let step = 0; step < POWER_STEPS && length > 1e-6; step++) {
      const scores = scoresOf(codings, direction, picked.length);
      eachCoding(codings, direction, (coding, own) => coding.gather(scores, own));
      for (const earlier of directions) addScaled(direction, -dot(direction, earlier), earlier);
      length = Math.sqrt(dot(direction, direction));
      setScaled(direction, 1 / length, direction);
    }
    if (!(length > 1e-6)) break;
    directions.push(direction);
  }
  const whole = data.map((one, j) => codingOf(one, samples[j]));
  return directions.map((direction) => scoresOf(whole, direction, rows));
}
