import { version } from "../../package.json";
import { type Content, Html, html } from "./html.ts";
import { STYLE } from "./style.ts";

export interface Section {
  readonly title: string;
  /** A word or two for the list of links at the top. Without it the section is not listed. */
  readonly link?: string;
  readonly content: Content;
}

export interface Page {
  /** The answer, in a line. */
  readonly title: string;
  /** What was run, in a few words each. */
  readonly facts: readonly (string | undefined)[];
  /** What stands between the title and the first section. */
  readonly lead?: Content;
  readonly sections: readonly (Section | false | undefined)[];
}

/** The page may load nothing and send nothing. */
const POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

/** One HTML file that needs no other. `script` is the bundle of `browser.ts`, which draws its charts. */
export function renderPage({ title, facts, lead, sections }: Page, script: string): string {
  const shown = sections.filter((section): section is Section => Boolean(section));
  const links = shown.map(({ link }, i) => link && html`<a href="#section-${i + 1}">${link}</a>`);
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<link rel="icon" href="data:,">
<title>${title} · latentmix</title>
<style>${new Html(STYLE)}</style>
</head>
<body>
<main>
<header>
<p class="eyebrow"><b>latentmix</b>${facts.map((fact) => fact && ` · ${fact}`)}</p>
<h1>${title}</h1>
${lead}
<noscript><p class="banner">The plots need JavaScript. Open this file in a web browser to see them.</p></noscript>
<nav>${links}</nav>
</header>
${shown.map(({ title, content }, i) => html`<section id="section-${i + 1}"><h2>${title}</h2>\n${content}</section>\n`)}
<footer>Made by latentmix ${version}, with Observable Plot. <span class="screen">Point at a plot to save it as SVG.</span></footer>
</main>
<script>${new Html(script.replace(/<(?=\/script|!--)/gi, "\\x3c"))}</script>
</body>
</html>
`.markup;
}
