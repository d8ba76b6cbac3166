export const STYLE = `
:root { --ink: #1f2933; --soft: #52606d; --line: #e4e7eb; --wash: #f5f7fa; color-scheme: light; }
* { box-sizing: border-box; }
html { scrollbar-gutter: stable; }
body { margin: 0; background: #fff; color: var(--ink); overflow-wrap: anywhere;
  font: 15px/1.55 Inter, system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif; }
main { max-width: 1120px; margin: 0 auto; padding: 40px 32px 56px; container-type: inline-size; }
h1 { font-size: 34px; line-height: 1.15; letter-spacing: -0.02em; margin: 6px 0 20px; }
h2 { font-size: 21px; line-height: 1.25; letter-spacing: -0.01em; margin: 0 0 6px; }
h3 { font-size: 15px; margin: 24px 0 4px; }
p { margin: 8px 0; }
section { border-top: 1px solid var(--line); margin-top: 32px; padding-top: 26px; }
.eyebrow, .note, footer { color: var(--soft); }
.eyebrow { font-size: 13.5px; margin: 0; }
.eyebrow b { color: var(--ink); }
.note { max-width: 86ch; margin: 0 0 12px; font-size: 14px; }
footer { margin-top: 40px; font-size: 13px; }
nav { display: flex; flex-wrap: wrap; gap: 6px; margin-top: 20px; }
nav a { color: var(--soft); font-size: 13px; text-decoration: none; padding: 3px 11px; border-radius: 99px;
  background: var(--wash); }
nav a:hover { color: var(--ink); background: var(--line); }
.banner { border-radius: 10px; padding: 11px 16px; margin: 12px 0; background: var(--wash); }
.banner.good { background: #e9f6f1; color: #0b4a38; }
.banner.bad { background: #fdeee6; color: #7a2e05; }
.banner ul { margin: 4px 0 0; padding-left: 20px; }
.shares { display: flex; gap: 3px; height: 12px; margin: 22px 0 14px; }
.shares i { border-radius: 3px; min-width: 2px; }
.cards { display: flex; flex-wrap: wrap; gap: 14px 44px; margin-bottom: 20px; }
.cards b { display: block; font-size: 24px; line-height: 1.3; letter-spacing: -0.01em; }
.cards small { color: var(--soft); font-size: 13px; font-weight: 400; letter-spacing: 0; }
.swatch { white-space: nowrap; }
.swatch i { display: inline-block; width: 10px; height: 10px; border-radius: 50%; margin-right: 6px; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 18px; font-size: 13px; color: var(--soft); }
.ramp { display: inline-block; width: 140px; height: 10px; border-radius: 3px; margin: 0 8px; }
.grid { display: grid; gap: 18px 28px; margin: 14px 0; grid-template-columns: repeat(var(--across), minmax(0, 1fr)); }
.of-1 { --across: 1; max-width: 760px; } .of-2 { --across: 2; } .of-3 { --across: 3; } .of-4 { --across: 4; }
figure { margin: 0; position: relative; min-width: 0; break-inside: avoid; }
figcaption, .caption { font-size: 13.5px; font-weight: 600; margin: 0; }
h3 small { font-size: 13px; font-weight: 400; color: var(--soft); margin-left: 8px; white-space: nowrap; }
figure svg { display: block; }
.grid:not(:has(> div)) figure { display: flex; flex-direction: column; justify-content: space-between; }
figcaption .swatch { white-space: normal; }
figure button { position: absolute; top: 0; right: 0; opacity: 0; cursor: pointer; font: inherit; font-size: 11.5px;
  color: var(--soft); background: #fff; border: 1px solid var(--line); border-radius: 6px; padding: 1px 8px; }
figure:hover button, figure button:focus { opacity: 1; }
.table { overflow: auto; margin: 12px 0; }
.table.long { max-height: 640px; border-bottom: 1px solid var(--line); }
table { border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums; min-width: min(100%, 420px); }
.long table { width: 100%; }
th, td { padding: 5px 0 5px 24px; text-align: right; white-space: nowrap; border-bottom: 1px solid var(--line);
  overflow-wrap: normal; }
th { position: sticky; top: 0; z-index: 2; background: #fff; color: var(--soft); font-weight: 600; font-size: 12.5px;
  white-space: normal; vertical-align: bottom; }
.left { text-align: left; white-space: normal; }
th:first-child, td:first-child { padding-left: 0; }
td.left:first-child:not(:last-child) { white-space: pre-wrap; overflow-wrap: break-word; max-width: 42cqi; }
.wide .left:first-child { position: sticky; left: 0; z-index: 1; background: #fff; padding-right: 8px; min-width: 96px;
  box-shadow: inset -1px 0 var(--line); }
.wide th.left:first-child { z-index: 3; }
.sideways { display: none; }
.wide + .sideways { display: block; }
.raw { display: block; font: 11px/1.4 ui-monospace, SFMono-Regular, Menlo, Consolas, monospace; color: var(--soft);
  white-space: normal; overflow-wrap: anywhere; }
h3 .raw { display: inline; margin-left: 8px; }
.methods { max-width: 86ch; }
.sources { list-style: none; padding: 0; }
.sources li { padding-left: 20px; text-indent: -20px; }
.bar { display: block; position: relative; width: 130px; height: 14px;
  background: linear-gradient(#9aa5b1, #9aa5b1) var(--z) 0 / 1px 100% no-repeat; }
.bar::before, .bar::after { content: ""; position: absolute; background: currentColor; border-radius: 4px; }
.bar::before { left: var(--a); right: calc(100% - var(--b)); top: 5.5px; height: 3px; opacity: 0.5; }
.bar::after { left: calc(var(--m) - 3px); top: 4px; width: 6px; height: 6px; }
mark { background: #fdeee6; color: #7a2e05; border-radius: 4px; padding: 1px 4px; }
details { margin: 12px 0; }
code { white-space: nowrap; }
.more { color: var(--soft); font-size: 12.5px; margin: -6px 0 12px; }
.answer { font-size: 16px; }
summary { cursor: pointer; color: var(--soft); font-size: 14px; }
pre { background: var(--wash); border-radius: 10px; padding: 14px 16px; overflow: auto; max-height: 480px; }
pre, code { font: 12.5px/1.5 ui-monospace, SFMono-Regular, Menlo, Consolas, monospace; }
@container (max-width: 840px) {
  .of-4 { --across: 2; }
  th, td { padding-left: 12px; }
  .bar { width: 70px; }
}
@container (max-width: 580px) {
  h1 { font-size: 26px; }
  .grid { --across: 1; }
  .cards { gap: 12px 24px; }
  td:has(> .raw) { min-width: 42cqi !important; }
  table:has(.bar) :is(th, td):nth-child(2) { display: none; }
  code { white-space: normal; }
}
@media screen and (max-width: 640px) { main { padding: 24px 16px 40px; } }
@page { margin: 15mm 14mm; }
/* The script sets "printing" first, so that plots and tables are laid out for the paper's width. */
.printing body { font-size: 13px; }
.printing main { width: 680px; padding: 0; }
.printing .note, .printing summary { font-size: 12px; }
.printing table, .printing th, .printing figcaption { font-size: 11.5px; }
.printing td, .printing th { padding-block: 3px; }
.printing .table.long { max-height: none; border: 0; }
.printing .grid { gap: 12px 16px; }
@media print {
  * { print-color-adjust: exact; }
  nav, figure button, .more, .wide + .sideways, .screen { display: none; }
  .table, .table.long, pre { max-height: none; overflow: visible; }
  pre { white-space: pre-wrap; font-size: 10px; columns: 2; }
  th, .wide .left:first-child { position: static; box-shadow: none; }
  h2, h3, summary, .legend, h2 + .note, h3 + .note { break-after: avoid; }
  tr, .table:not(.long), .banner, .note { break-inside: avoid; }
  section { margin-top: 20px; padding-top: 16px; }
}
`;
