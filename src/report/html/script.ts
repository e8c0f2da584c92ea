/** This script runs in the page. A user's text reaches the document only through `textContent`. */
export const SCRIPT = String.raw`
const one = (selector, within = document) => within.querySelector(selector)
const all = (selector, within = document) => [...within.querySelectorAll(selector)]
for (const control of all('#filter, [data-copy]')) control.hidden = false

const causes = all('.cause').map((element) => ({ element, facets: JSON.parse(element.dataset.facets) }))
function filter() {
  const chosen = all('#filter select').filter(({ value }) => value)
  for (const { element, facets } of causes) element.hidden = !chosen.every(({ name, value }) => facets[name].includes(value))
  one('#shown').textContent = causes.filter(({ element }) => !element.hidden).length + ' of ' + causes.length + ' shown'
}
one('#filter')?.addEventListener('change', filter)
// A browser may have put back the choices of an earlier visit.
if (causes.length > 0) addEventListener('pageshow', filter)

async function copy(button) {
  const code = one('code', button.parentElement)
  getSelection().selectAllChildren(code)
  try {
    await navigator.clipboard.writeText(code.textContent)
    button.textContent = 'Copied'
  } catch {
    button.textContent = document.execCommand('copy') ? 'Copied' : 'Selected'
  }
  one('#spoken').textContent = button.textContent
  button.addEventListener('blur', () => { button.textContent = 'Copy' }, { once: true })
}

let stored
function openRun(cell) {
  stored ??= JSON.parse(one('#runs').textContent)
  const [trace, scenario] = stored.runs[cell.dataset.run].map((numbers) => numbers.map((number) => stored.texts[number]))
  const dialog = one('dialog')
  one('h2', dialog).textContent = one('th', cell.closest('tr')).textContent
  one('#result').textContent = cell.getAttribute('aria-label')
  one('#result').className = cell.className
  one('#untested').hidden = scenario[0] !== ''
  one('#tested').hidden = scenario[0] === ''
  one('code', dialog).textContent = scenario.join('\n')
  const body = one('tbody', dialog)
  body.replaceChildren()
  for (const line of trace) {
    const [number, call, result, fault, location] = line.split('\t')
    const row = body.insertRow()
    row.className = fault && 'marked'
    for (const text of [number, call, result, fault + ' ']) row.insertCell().textContent = text
    row.lastChild.append(Object.assign(document.createElement('span'), { className: 'dim', textContent: location }))
  }
  dialog.showModal()
}

document.addEventListener('click', ({ target }) => {
  if (target.matches('[data-copy]')) copy(target)
  if (target.matches('[data-run]')) openRun(target)
  if (target.matches('#close')) one('dialog').close()
})

// A map is one stop of the Tab key, however many cells it has.
for (const map of all('.map')) {
  let current
  const rest = (cell) => {
    if (current) current.tabIndex = -1
    current = cell
    if (current) current.tabIndex = 0
  }
  const rows = () => all(one('input', map).checked ? 'tbody tr:not(.quiet)' : 'tbody tr', map)
  const restAtFirst = () => rest(rows()[0]?.querySelector('button'))
  restAtFirst()
  map.addEventListener('change', restAtFirst)
  map.addEventListener('focusin', ({ target }) => target.matches('[data-run]') && rest(target))
  map.addEventListener('keydown', (event) => {
    if (!event.target.matches('[data-run]') || event.altKey || event.metaKey) return
    const row = event.target.closest('tr')
    const [shown, cells] = [rows(), all('button', row)]
    const distance = (cell) => Math.abs(cell.parentElement.cellIndex - event.target.parentElement.cellIndex)
    const nearestIn = (other) => other && all('button', other).sort((a, b) => distance(a) - distance(b))[0]
    const moves = {
      ArrowLeft: cells[cells.indexOf(event.target) - 1],
      ArrowRight: cells[cells.indexOf(event.target) + 1],
      ArrowUp: nearestIn(shown[shown.indexOf(row) - 1]),
      ArrowDown: nearestIn(shown[shown.indexOf(row) + 1]),
      Home: nearestIn(shown[0]),
      End: nearestIn(shown.at(-1)),
    }
    if (!(event.key in moves)) return
    event.preventDefault()
    moves[event.key]?.focus()
  })
}
`
