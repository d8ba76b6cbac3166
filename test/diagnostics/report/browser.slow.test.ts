import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { colorOf } from "../../../diagnostics/report/chart.ts";
import { everyPart, everyView, HOSTILE, reportOf } from "../../support/reports.ts";
import { latentmix, scratch } from "../../support/run.ts";

const WIDTHS = [1200, 375];
let browser: Awaited<ReturnType<typeof chromium.launch>>;

beforeAll(async () => {
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
});
afterAll(() => browser?.close());

/** Opens a report, and expects every plot drawn, at any width, with no message and no request. */
async function opened(path: string) {
  const page = await browser.newPage({ offline: true });
  const url = pathToFileURL(path).href;
  const events = [];
  page.on("console", (message) => events.push(message.text()));
  page.on("pageerror", (error) => events.push(error.message));
  page.on("request", (request) => request.url() !== url && events.push(request.url()));
  await page.goto(url);
  for (const width of WIDTHS) {
    await page.setViewportSize({ width, height: 800 });
    await page.waitForFunction(() =>
      [...document.querySelectorAll("figure")].every(
        (figure) => figure.querySelector("svg")?.getAttribute("width") === String(figure.clientWidth),
      ),
    );
    const found = await page.evaluate(() => ({
      marks: [...document.querySelectorAll("figure > svg")].map(
        (svg) =>
          svg.querySelectorAll("g:not([aria-label*='axis'], [aria-label*='grid']) > :is(path, circle, rect)")
            .length,
      ),
      broken: [...document.querySelectorAll("main")].some(({ innerHTML }) =>
        /NaN|undefined|⚠/.test(innerHTML),
      ),
      overflow: document.documentElement.scrollWidth > innerWidth,
    }));
    expect(found.marks.length).toBeGreaterThan(5);
    expect(found.marks).not.toContain(0);
    expect(found).toMatchObject({ broken: false, overflow: false });
  }
  expect(events).toEqual([]);
  return page;
}

test("every kind of view is drawn, and a hostile name stays text", async () => {
  const folder = scratch({
    "report.html": await reportOf(everyPart(200, 9, HOSTILE), everyView(200, HOSTILE)),
  });
  const page = await opened(join(folder, "report.html"));
  expect(await page.locator("svg text", { hasText: HOSTILE }).count()).toBeGreaterThan(5);
  expect(await page.locator("svg b, h2 b, td b:not(:only-child), figcaption b").count()).toBe(0);
  expect(await page.locator("[aria-label=contour] path").count()).toBe(2);
});

test("the PBC report is drawn, and a plot is saved as SVG with its legend", async () => {
  const folder = scratch();
  expect(
    latentmix(folder, "fit", resolve("examples/pbc/spec.json"), "--out", "run", "--threads", "1").status,
  ).toBe(0);
  const page = await opened(join(folder, "run/report.html"));
  const figure = page.locator("section:has(h2:text-is('Trajectories')) figure").first();
  const [download] = await Promise.all([page.waitForEvent("download"), figure.locator("button").click()]);
  expect(download.suggestedFilename()).toBe("bilirubin.svg");
  const svg = readFileSync(await download.path(), "utf8");
  expect(svg).toMatch(/^<svg [^>]*xmlns="http:\/\/www.w3.org\/2000\/svg"/);
  for (const part of [colorOf(1), colorOf(2), "Cluster 2", "log(bilirubin)"]) expect(svg).toContain(part);

  expect(latentmix(folder, "diagnose", "run/draws.csv", "--html", "draws.html").status).toBe(0);
  await opened(join(folder, "draws.html"));
});

test("a wide table scrolls on a phone, and is printed whole", async () => {
  const columns = Array.from({ length: 30 }, (_, j) => `column${j}`);
  const wide = { type: "table", title: "Wide", panels: [{ columns, rows: [columns] }] };
  const folder = scratch({ "report.html": await reportOf(everyPart(30, 3, "x"), [wide]) });
  const page = await opened(join(folder, "report.html"));
  const section = page.locator("section:has(h2:text-is('Wide'))");
  await section.getByText("Scroll the table sideways").waitFor();

  await page.emulateMedia({ media: "print" });
  await page.evaluate(() => dispatchEvent(new Event("beforeprint")));
  const shown = await section.locator("td:visible").allTextContents();
  expect([...new Set(shown.map((text) => text.trim()))]).toEqual(columns);
  const printed = await page.evaluate(() => ({
    cut: [...document.querySelectorAll(".table, figure")].some(
      (box) => box.scrollWidth > box.clientWidth + 1,
    ),
    folded: document.querySelectorAll("details:not([open])").length,
  }));
  expect(printed).toEqual({ cut: false, folded: 0 });
  await page.evaluate(() => dispatchEvent(new Event("afterprint")));
  expect(await section.locator("table").count()).toBe(1);
});
