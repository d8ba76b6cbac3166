import { InputError, listOf } from "../../core/errors.ts";
import { besideFile } from "./files.ts";
import { readTable } from "./read-table.ts";

/** A spec's model, with the pairs in its file of `neighbors` in place of that file's name. */
export async function withNeighbors<Model>(specPath: string, model: Model): Promise<Model> {
  const file = (model as { neighbors?: unknown } | undefined)?.neighbors;
  if (typeof file !== "string") return model;
  const path = besideFile(specPath, file);
  const table = await readTable(path);
  if (table.names.length !== 2) {
    throw new InputError(
      `The neighbors in ${path} have the columns ${listOf(table.names)}. Give two columns of unit ids, under a header.`,
    );
  }
  const columns = table.names.map((name) => table.text(name));
  const neighbors = columns[0].map((_, row) =>
    columns.map((ids, j) => {
      if (ids[row] !== null) return ids[row];
      throw new InputError(
        `In ${table.place(row, table.names[j])}: the unit's id is missing. Fill it in or remove the line.`,
      );
    }),
  );
  return { ...model, neighbors };
}
