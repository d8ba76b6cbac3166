// The report's files in a run folder. `views.json` keeps what needs the data or the model's code to work out.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fitPage, type Illustrations, type Words } from "../../diagnostics/report/fit-page.ts";
import { asWritten } from "../../diagnostics/report/names.ts";
import { illustrate } from "../result/illustrations.ts";
import { labelerOf } from "../result/labels.ts";
import { methodsOf } from "../result/methods.ts";
import type { Result } from "../result/result.ts";
import { readBytes } from "./files.ts";
import { pageText } from "./page.ts";

const VIEWS = "views.json";
const LOST: Illustrations = {
  differences: [],
  views: [],
  failure: `The run's ${VIEWS} is missing or damaged, so there are no plots of the data. Fit again to get them.`,
};

/**
 * The text of `views.json` beside each result that was loaded. `save(await load(folder), other)` is handed only the
 * result, which must equal `result.json`, and by then the first folder may be gone.
 */
const loadedViews = new WeakMap<Result, string>();

/** Notes a loaded result's views, so that its report can be made again and `save` keeps them. */
export async function withViews(result: Result, folder: string): Promise<Result> {
  const path = join(folder, VIEWS);
  loadedViews.set(result, existsSync(path) ? String(await readBytes(path)) : JSON.stringify(LOST));
  return result;
}

function parsed(text: string): Illustrations {
  try {
    const found = JSON.parse(text);
    return Array.isArray(found.differences) && Array.isArray(found.views) ? found : LOST;
  } catch {
    return LOST;
  }
}

/** Words that fail must not cost the user the fit. */
function wordsOf(result: Result, version?: string): Words {
  try {
    return { labelOf: labelerOf(result), methods: methodsOf(result, version) };
  } catch (error) {
    const text = `The methods paragraph could not be made: ${(error as Error).message}`;
    return { labelOf: asWritten, methods: { text, references: [] } };
  }
}

/** The contents of the two files. The page is always made from the stored views, so it is the same every time. */
export async function reportFiles(
  result: Result,
  versions: Readonly<Record<string, string>>,
): Promise<Record<typeof VIEWS | "report.html", string>> {
  const views = loadedViews.get(result) ?? `${JSON.stringify(illustrate(result))}\n`;
  const words = wordsOf(result, versions.latentmix);
  return { [VIEWS]: views, "report.html": await pageText(fitPage(result, parsed(views), versions, words)) };
}
