import { readFile } from "node:fs/promises";
import { type Page, renderPage } from "../../diagnostics/report/page.ts";
import { writeAtomically } from "./files.ts";

/** The build puts the script that draws the charts beside the library. The sources use the built one too. */
const SCRIPT = import.meta.url.endsWith(".ts") ? "../../dist/charts.js" : "./charts.js";

/** A page as the text of one HTML file that works offline. */
export async function pageText(page: Page): Promise<string> {
  return renderPage(page, await readFile(new URL(SCRIPT, import.meta.url), "utf8"));
}

export async function writePage(path: string, page: Page): Promise<void> {
  await writeAtomically(path, await pageText(page));
}
