// Draws from tables with one row per draw and one column per quantity.
import { range } from "../core/arrays.ts";
import { InputError, listOf, plural, quote } from "../core/errors.ts";
import { unitsOf } from "../tables/levels.ts";
import type { Table } from "../tables/table.ts";
import type { Draws } from "./draws.ts";

/** One chain's draws, by quantity. */
export interface Chain {
  /** Where it came from, for messages. */
  readonly label: string;
  readonly quantities: ReadonlyMap<string, Float64Array>;
  /** The greatest tree depth that NUTS was allowed, if its file says so. */
  readonly maxDepth?: number;
}

const CHAIN_COLUMNS = [".chain", "chain", "chain__"];
const ORDER_COLUMNS = [".iteration", ".draw", "iteration", "iter", "draw", "iter__", "draw__"];
/** The column of row names that R and pandas write, as given and as the reader names it. */
const ROW_NAMES = ["", "row.names"];
const FEWEST_DRAWS = 4;

/** The rows of each chain, in the order of their iterations. */
function rowsByChain(table: Table, chain?: string, order?: string): { label: string; rows: number[] }[] {
  const file = table.data.source?.file;
  const unlabelled = chain === undefined ? -1 : table.text(chain).indexOf(null);
  if (unlabelled >= 0)
    throw new InputError(`In ${table.place(unlabelled, chain)}: the chain is missing. Fill it in.`);
  const { ids, ofRow } = chain === undefined ? { ids: ["1"], ofRow: undefined } : unitsOf(table, chain);
  const groups = ids.map((id) => ({
    id,
    label: `chain ${id}${file ? ` of ${file}` : ""}`,
    rows: [] as number[],
  }));
  for (let row = 0; row < table.rows; row++) groups[ofRow?.[row] ?? 0].rows.push(row);
  groups.sort((a, b) => Number(a.id) - Number(b.id) || 0);
  if (order === undefined) return groups;
  const steps = completeColumn(table, order);
  for (const { rows } of groups) {
    rows.sort((a, b) => steps[a] - steps[b]);
    const twice = rows.find((row, i) => steps[row] === steps[rows[i - 1]]);
    if (twice === undefined) continue;
    throw new InputError(
      `In ${table.place(twice, order)}: iteration ${steps[twice]} appears twice in one chain. ` +
        'Give one row per draw and one column per quantity, and number the chains in a column ".chain".',
    );
  }
  return groups;
}

function completeColumn(table: Table, name: string): Float64Array {
  const values = table.numbers(name);
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) continue;
    throw new InputError(
      `In ${table.place(row, name)}: the value is missing. Remove the column, or sample again.`,
    );
  }
  return values;
}

/** The chains in a table. Without a column that numbers them, it is one chain.  */
export function chainsOfTable(table: Table, wanted: (name: string) => boolean = () => true): Chain[] {
  if (table.rows === 0)
    throw new InputError(`There are no draws in ${table.data.source?.file ?? "the data"}. Add some.`);
  // Beside posterior's dotted columns, "chain" or "draw" is the name of a quantity.
  const spelled = (word: string): string[] => table.names.filter((name) => name.toLowerCase() === word);
  const dotted = spelled(".chain").length > 0;
  const [chain, orders] = [CHAIN_COLUMNS, ORDER_COLUMNS].map((words) =>
    words.filter((word) => !dotted || word.startsWith(".")).flatMap(spelled),
  );
  const names = table.names.filter(
    (name) => !ROW_NAMES.includes(name) && name !== chain[0] && !orders.includes(name) && wanted(name),
  );
  const columns = names.map((name) => completeColumn(table, name));
  return rowsByChain(table, chain[0], orders[0]).map(({ label, rows }) => {
    const inOrder = rows.every((row, i) => row === rows[0] + i);
    const take = (column: Float64Array): Float64Array =>
      inOrder
        ? column.subarray(rows[0], rows[0] + rows.length)
        : Float64Array.from(rows, (row) => column[row]);
    return { label, quantities: new Map(names.map((name, j) => [name, take(columns[j])])) };
  });
}

/** Puts chains together, once they are known to hold equally many draws of the same quantities. */
export function joinChains(chains: readonly Chain[]): Draws {
  const [first] = chains;
  const names = [...first.quantities.keys()];
  if (names.length === 0)
    throw new InputError(`There are no quantities in ${first.label}. Add a column for each.`);
  const length = first.quantities.get(names[0])?.length ?? 0;
  const values = new Float64Array(names.length * chains.length * length);
  for (const c of range(chains.length)) {
    const { label, quantities } = chains[c];
    const odd = [...names, ...quantities.keys()].filter(
      (name) => quantities.has(name) !== first.quantities.has(name),
    );
    if (odd.length > 0) {
      throw new InputError(
        `Only one of ${first.label} and ${label} has ${listOf(odd, 4)}. Give chains of one model.`,
      );
    }
    names.forEach((name, j) => {
      const draws = quantities.get(name) as Float64Array;
      if (draws.length !== length) {
        const what = c === 0 ? ` of ${quote(name)}` : "";
        throw new InputError(
          `There are ${plural(length, "draw")} in ${first.label}, but ${draws.length}${what} in ${label}. ` +
            "Cut the chains to one length, or leave the odd one out.",
        );
      }
      values.set(draws, (j * chains.length + c) * length);
    });
  }
  return checkedDraws({ names, chains: chains.length, length, values });
}

/** Refuses draws that cannot be diagnosed. */
export function checkedDraws(draws: Draws): Draws {
  const { names, chains, length, values } = draws;
  if (values.length !== names.length * chains * length || new Set(names).size < names.length) {
    throw new InputError(
      "Draws need distinct names, and a value for each name, chain and iteration. Check their sizes.",
    );
  }
  if (length < FEWEST_DRAWS) {
    throw new InputError(
      `With ${plural(length, "draw")} in a chain, nothing can be judged. Give ${FEWEST_DRAWS} or more.`,
    );
  }
  for (let i = 0; i < values.length; i++) {
    if (Number.isFinite(values[i])) continue;
    const name = names[Math.floor(i / (chains * length))];
    throw new InputError(
      `A draw of ${quote(name)} is ${values[i]}. Leave the quantity out, or sample again.`,
    );
  }
  return draws;
}
