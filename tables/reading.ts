import * as z from "zod";
import { choice, columnName, count, options } from "../core/schema.ts";

const codes = z.array(z.union([z.string(), z.number()]));
const wide = options({
  time: columnName,
  columns: z
    .union([z.array(columnName).min(1), z.record(columnName, z.array(columnName).min(1))], {
      error:
        'give the stems of the names, as in ["weight"], or their columns, as in { "weight": ["w1", "w2"] }.',
    })
    .optional(),
  times: codes.optional(),
});

/** The settings under `read` in a spec. Each is found from the data unless it is given. */
export const readOptions = options({
  sheet: z.union([z.string(), count], { error: "give the sheet's name, or its number from 1." }).optional(),
  encoding: z.string().optional(),
  delimiter: choice([",", ";", "\t", "|", " "]).optional(),
  headerLine: count.optional(),
  lastLine: count.optional(),
  decimal: choice([".", ","]).optional(),
  dates: choice(["dmy", "mdy", "ymd"]).optional(),
  missing: z
    .union([codes, z.record(columnName, codes)], {
      error: 'give a list of codes, as in [-99], or one for each column, as in { "age": [99] }.',
    })
    .optional(),
  incomplete: choice(["refuse", "drop"]).optional(),
  matchCase: z.boolean().optional(),
  wide: wide.optional(),
});

/** How to read data that could be read in more than one way. docs/reference/data.md describes each setting. */
export type ReadOptions = z.output<typeof readOptions>;
export type WideOptions = z.output<typeof wide>;
