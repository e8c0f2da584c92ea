/** A cell's detail opens by `:target`, so the page needs no script. */
export const STYLE = `
:root { color-scheme: light dark; --bg: #fff; --fg: #1c2128; --dim: #57606a; --line: #d0d7de; --box: #f6f8fa;
  --good: #116329; --bad: #b3121f; --bad-bg: #ffe3e3; --warn: #7d4e00; --link: #0550ae }
@media (prefers-color-scheme: dark) {
  :root { --bg: #0f1318; --fg: #e6edf3; --dim: #9da7b3; --line: #3d444d; --box: #181e26;
    --good: #56d364; --bad: #ff9492; --bad-bg: #4a1518; --warn: #e3b341; --link: #79c0ff }
}
body { margin: 0 auto; padding: 1.5rem; max-width: 72rem; background: var(--bg); color: var(--fg); font: 15px/1.5 system-ui, sans-serif }
h1 { font-size: 1.5rem; margin: 0 }
h2 { font-size: 1.1rem; margin: 0; overflow-wrap: anywhere }
h3 { font-size: 1rem; margin: 1rem 0 .25rem; overflow-wrap: anywhere }
a { color: var(--link) }
section { border-top: 1px solid var(--line); margin-top: 1.5rem; padding-top: 1rem }
pre { background: var(--box); border: 1px solid var(--line); border-radius: 6px; padding: .75rem; overflow-x: auto; margin: .5rem 0 }
pre, code, .map th[scope=row] { font: 13px/1.45 ui-monospace, Menlo, Consolas, monospace }
.scroll { overflow-x: auto }
table { border-collapse: collapse; margin: .75rem 0 }
th, td { padding: .2rem .6rem; text-align: left; border-bottom: 1px solid var(--line) }
.dim, thead th { color: var(--dim); font-weight: 400 }
.map thead th { font-size: 12px; text-align: center; vertical-align: bottom; max-width: 6rem }
.map th[scope=row] { white-space: nowrap }
.map td { padding: 0; text-align: center; border-left: 1px solid var(--line); min-width: 3rem }
.map td a { display: block; padding: .2rem; color: inherit; text-decoration: none }
.map td a:hover, .map td a:focus { outline: 2px solid var(--link); outline-offset: -2px }
.map td.place { padding: .2rem .6rem; text-align: left; min-width: 12rem; overflow-wrap: anywhere; font-size: 12px }
.passed, .survived { color: var(--good) }
.failed, .invalid, .mishandled { color: var(--bad); font-weight: 700 }
td.mishandled { background: var(--bad-bg) }
.skipped, .warning, .runtime, .unfired, .unsupported { color: var(--warn) }
.legend span { margin-right: 1.25rem; white-space: nowrap }
.detail { display: none; position: fixed; inset: auto 0 0; max-height: 55vh; overflow-y: auto; padding: 0 1.5rem 1rem;
  background: var(--bg); border-top: 3px solid var(--link) }
.detail:target { display: block }
body:has(.detail:target) { padding-bottom: 58vh }
.close { float: right; margin: 1rem 0 0 1rem }
`
