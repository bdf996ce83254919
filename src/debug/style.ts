// From inside a shadow root, `!important` beats any rule of the page. `all` leaves out `direction`.
export const STYLE = `
:host { all: initial !important; display: contents !important; direction: ltr !important }
:host::before, :host::after { content: none !important }
* { box-sizing: border-box; margin: 0; padding: 0 }
[hidden] { display: none !important }
.panel {
  display: flex; flex-direction: column; min-width: 0; overflow: hidden;
  border: 1px solid #39424e; border-radius: 6px; background: #14181ef2; color: #e8ecf1;
  color-scheme: dark; font: 12px/1.35 system-ui, sans-serif; font-variant-numeric: tabular-nums;
  -webkit-text-size-adjust: 100%; cursor: default;
}
.floating {
  position: fixed; z-index: 2147483647;
  inset: max(8px, env(safe-area-inset-top)) max(8px, env(safe-area-inset-right)) auto auto;
  max-width: min(320px, 100% - 16px); max-height: calc(100% - 16px);
}
.floating .body { width: 318px; max-width: 100% }
.body { overflow: hidden auto; padding: 0 8px 8px; scrollbar-width: thin }
.floating .body { overscroll-behavior: contain }
button { border: 0; background: none; color: inherit; font: inherit; cursor: pointer }
:focus-visible { outline: 2px solid #7cc4ff; outline-offset: -2px }
.fold { flex: none; min-height: 28px; padding: 4px 8px; text-align: left }
.fold::before { content: '▸ ' }
.fold[aria-expanded='true']::before { content: '▾ ' }
.action { min-height: 26px; padding: 0 8px; border: 1px solid #566273; border-radius: 4px }
h2 { margin: 8px 0 2px; color: #7cc4ff; font: inherit; font-weight: 600 }
.dim, th { color: #a3aebc; font-weight: 400 }
p.dim, th { font-size: 11px }
.bad { color: #ff9d94 }
.warning { color: #ffd479 }
.lines { white-space: pre-line }
.plots { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 4px 8px }
.plot > * { display: block; white-space: nowrap }
svg { width: 100%; height: 16px; overflow: visible; border-bottom: 1px solid #39424e }
path { fill: none; stroke: #7cc4ff; vector-effect: non-scaling-stroke }
table { width: 100%; border-collapse: collapse; font: inherit; color: inherit }
section { overflow: auto hidden }
th, td { padding-left: 8px; text-align: right; white-space: nowrap }
th:first-child, td:first-child {
  width: 100%; min-width: 44px; max-width: 0; padding: 0;
  overflow: hidden; text-align: left; text-overflow: ellipsis;
}
.slider { display: grid; grid-template-columns: 40px minmax(0, 1fr) 48px; align-items: center }
.slider :last-child { text-align: right }
input { width: 100%; height: 24px; accent-color: #7cc4ff; touch-action: pan-y }
ol { list-style: none }
li { margin-top: 4px; overflow: hidden }
p, li { overflow-wrap: anywhere }
.text { cursor: auto }
code { display: block; font: 11px/1.35 ui-monospace, monospace }
@media (pointer: coarse) { .fold, .action { min-height: 36px } input { height: 32px } }
`;
