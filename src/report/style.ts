/** The report's style sheet. */
export const STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --ink: #1b2430; --soft: #566273; --line: #dde2e9;
  --accent: #1f62b8; --good: #17663a; --alert: #b0271d; --caution: #7d5300; }
@media (prefers-color-scheme: dark) {
  :root { --page: #12161c; --card: #1b212a; --ink: #e6eaf0; --soft: #a2adbc; --line: #323b48;
    --accent: #74aef7; --good: #6fd39a; --alert: #ff9188; --caution: #ecc25f; }
}
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 76rem; padding: 1.5rem 1rem; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { margin: 0; font-size: 1.6rem; } h2 { margin: 0 0 .5rem; font-size: 1.25rem; }
h3, figcaption { margin: 1.25rem 0 .5rem; font-size: 1rem; font-weight: 700; }
a { color: var(--accent); }
:focus-visible { outline: 3px solid var(--accent); outline-offset: 2px; }
header p { margin: .25rem 0 .5rem; }
nav { display: flex; flex-wrap: wrap; gap: .25rem 1.25rem; }
section, .tile { background: var(--card); border: 1px solid var(--line); border-radius: 8px; padding: 1rem; }
section { margin-top: 1rem; }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)); gap: 1rem; margin-top: 1rem; }
.tile { color: var(--soft); text-decoration: none; }
.tile strong { display: block; color: var(--ink); font-size: 1.8rem; line-height: 1.2; }
.note { color: var(--soft); font-size: .875rem; }
pre { margin: .5rem 0 1rem; padding: .6rem; overflow: auto; background: var(--page); border-radius: 6px; font-size: .8rem; }
.prose { white-space: pre-line; overflow-wrap: anywhere; } dd { margin: 0; }
dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .15rem 1rem; font-size: .875rem; overflow-wrap: anywhere; }
th .note { font-size: .75rem; font-weight: 400; }
.flow { overflow-x: auto; } .flow path { fill: none; stroke: var(--soft); stroke-width: 1.2; } .flow polygon { fill: var(--soft); }
.flow rect { fill: var(--page); stroke: var(--accent); stroke-width: 1.5; } .flow text { fill: var(--ink); font: 13px ui-monospace, monospace; }
.flow .folder rect { fill: none; stroke: var(--soft); stroke-dasharray: 4 3; } .flow .alert rect, .flow .caution rect { stroke: currentColor; stroke-width: 3; }
details { margin: .4rem 0; } summary { cursor: pointer; } .hash { font: .75rem ui-monospace, monospace; }
.notices { padding: 0; list-style: none; } .notices li { margin: .4rem 0; }
.scroll { max-height: 26rem; overflow: auto; border: 1px solid var(--line); border-radius: 6px; }
table { width: 100%; border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums; }
th, td { padding: .35rem .6rem; text-align: left; vertical-align: top; white-space: nowrap; }
thead th { position: sticky; top: 0; background: var(--page); }
.scroll td { border-top: 1px solid var(--line); }
.number { text-align: right; } .text { min-width: 15rem; white-space: normal; overflow-wrap: anywhere; }
.badge { padding: 0 .5rem; border: 1px solid; border-radius: 1rem; font-size: .8rem; font-weight: 600; white-space: nowrap; }
.good { color: var(--good); } .alert { color: var(--alert); } .caution { color: var(--caution); }
figure { margin: 0; min-width: 0; }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)); gap: 0 2.5rem; }
.chart th, .chart td { padding: .15rem .6rem .15rem 0; vertical-align: middle; font-weight: 400; }
.chart th { width: 25%; white-space: normal; } .chart .number { width: 1%; }
.pair .chart th { width: 35%; }
@media (max-width: 40rem) { .chart th, .pair .chart th { width: 45%; } }
.bar { display: block; min-width: 1px; height: .9rem; border-radius: 2px; background: var(--accent); print-color-adjust: exact; }
.bar.alert { background: var(--alert); }
.filter { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem 1rem; margin-bottom: .5rem; }
input, select { max-width: 100%; padding: .3rem .5rem; font: inherit; } input { width: 18.5rem; }
@media print { .scroll { max-height: none; overflow: visible; } th, td { white-space: normal; } nav, .filter { display: none; } }
`;
