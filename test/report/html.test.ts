import fs from 'node:fs'
import { pathToFileURL } from 'node:url'
import { type Browser, chromium } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { html } from '../../src/report/html.ts'
import { MARKS } from '../../src/report/map/cells.ts'
import { iofault, reportOf } from '../support/cli.ts'
import { folderWith, kindsOf, workload } from '../support/folder.ts'
import { HOSTILE } from '../support/hostile.ts'
import { findProgram, lacksProgram } from '../support/needs.ts'
import { finding, HALT, sweepWith } from './reports.ts'

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((part) => `--disable-${part}`)

const AXE = fs.readFileSync(new URL(import.meta.resolve('axe-core/axe.min.js')), 'utf8')

async function violationsIn(page) {
  await page.evaluate(AXE)
  const { violations } = await page.evaluate(() =>
    axe.run({ resultTypes: ['violations'], rules: { 'target-size': { enabled: true } } }),
  )
  return violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)
}

const overflows = (page) => page.evaluate(() => document.documentElement.scrollWidth > innerWidth)

const cell = (fault, status, nth = 1) => ({
  fault,
  status,
  excerpt: [{ seq: 1, op: 'write', path: HOSTILE, nth, bytes: nth, error: 'EIO', fault: 'error' }],
  replayScenario: `name: ${fault}\nfiles:\n  a: </script>${'x'.repeat(2000)}\nfaults:\n  - { op: write, nth: ${nth} }\n`,
})

describe.skipIf(lacksProgram('chromium'))('the html report in Chromium', () => {
  let browser: Browser
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findProgram('chromium'), args: [...QUIET, '--no-first-run'] })
  }, 60_000)
  afterAll(() => browser?.close())

  async function open(file) {
    const page = await browser.newPage({ permissions: ['clipboard-read', 'clipboard-write'] })
    const [requests, errors] = [[], []]
    page.on('request', (request) => requests.push(request.url()))
    page.on('pageerror', (error) => errors.push(error))
    const url = pathToFileURL(file).href
    await page.goto(url)
    onTestFinished(() => expect([requests, errors]).toEqual([[url], []]))
    return page
  }
  const pageOf = (...verdicts) => open(`${folderWith({ 'r.html': html({ verdicts }) })}/r.html`)

  test('a script that gets into the page does not run', async () => {
    const text = html({ verdicts: [] }).replace('</body>', '<script>window.hasRun = true</script></body>')
    const page = await open(`${folderWith({ 'r.html': text })}/r.html`)
    expect(await page.locator('script:not([type])').count()).toBe(2)
    expect(await page.evaluate(() => window.hasRun)).toBeUndefined()
  })

  test('by keyboard alone, a cell opens its run, whose scenario can be copied and replays it', async () => {
    const folder = folderWith()
    await iofault(folder, ['sweep', workload('write-file-atomic.mjs'), '--reporter', 'html=r.html'])
    const page = await open(`${folder}/r.html`)
    const cause = page.locator('.cause').first()
    expect(await cause.locator('.source .marked').innerText()).toContain('fs.write')
    expect(await cause.innerText()).toMatch(/Expected.*Actual.*102400 of 204800.*◀ injected.*npx iofault sweep/s)

    await page.getByLabel('Only calls with findings').focus()
    for (const key of ['Space', 'Tab', ...Array(4).fill('ArrowRight'), 'Enter']) await page.keyboard.press(key)
    expect(await page.getByRole('dialog').innerText()).toMatch(/short, then EIO: mishandled \(data-loss\).*◀ injected/s)
    for (const key of ['Tab', 'Enter']) await page.keyboard.press(key)
    await page.getByRole('dialog').getByText('Copied').waitFor()
    fs.writeFileSync(`${folder}/replay.yml`, await page.evaluate(() => navigator.clipboard.readText()))
    expect((await reportOf(folder, ['run', 'replay.yml'])).scenarios.map(kindsOf)).toEqual([['data-loss']])
    for (const key of ['Escape', 'ArrowDown']) await page.keyboard.press(key)
    expect(await page.locator(':focus').getAttribute('aria-label')).toBe('EIO: mishandled (double-close)')
  })

  test('the filter picks causes by severity, kind and file', async () => {
    const page = await pageOf(
      sweepWith([
        finding({ id: 'a', location: 'a.js:1:1' }),
        finding({ id: 'b', location: 'b.js:1:1', kind: 'fd-leak' }),
        finding({ id: 'c', location: 'b.js:2:1', severity: 'warning' }),
      ]),
    )
    const shownWith = async (label, option) => {
      await page.getByLabel(label).selectOption({ label: option })
      return (await page.locator('.cause:visible h3 a').allInnerTexts()).join('')
    }
    expect(await shownWith('File', 'b.js')).toBe('bc')
    expect(await shownWith('Severity', 'error')).toBe('b')
    expect(await shownWith('File', 'all')).toBe('ab')
    expect(await shownWith('Kind', 'data-loss')).toBe('a')
    expect(await page.locator('#shown').innerText()).toBe('1 of 3 shown')
  })

  test('hostile text and source stay text, and axe finds nothing in light and dark, wide and at 390 px', async () => {
    const location = `${folderWith({ 'w.js': `</code>${HOSTILE}` })}/w.js:1:1`
    const text = { message: HOSTILE, location, stderr: HOSTILE, halt: { ...HALT, lost: [HOSTILE] }, ...cell('', '') }
    const findings = [{}, { cause: 'a' }, { cause: 'a' }, { severity: 'warning' }, { accepted: true }].map((keys) =>
      finding({ ...text, ...keys }),
    )
    const map = [
      { op: 'write', path: HOSTILE, nth: 1, location, cells: Object.keys(MARKS).map((status) => cell(status, status)) },
    ]
    const mismatches = [{ key: HOSTILE, expected: HOSTILE, actual: 'x'.repeat(300) }]
    const others = ['passed', 'skipped', 'invalid'].map((status) => ({ name: status, status, reason: HOSTILE }))
    const page = await pageOf(sweepWith(findings, { name: HOSTILE, map, mismatches, replay: [HOSTILE] }), ...others)
    expect(await page.locator('.source').first().innerText()).toContain('</code><img src=x')
    for (const [colorScheme, width] of [
      ['light', 1200],
      ['dark', 390],
    ]) {
      await page.emulateMedia({ colorScheme })
      await page.setViewportSize({ width, height: 800 })
      expect([await violationsIn(page), await overflows(page)]).toEqual([[], false])
      await page.getByRole('button', { name: 'mishandled: mishandled' }).click()
      expect(await page.getByRole('dialog').innerText()).toMatch(/<img src=x.*<\/script>/s)
      expect([await violationsIn(page), await page.locator('img').count()]).toEqual([[], 0])
      await page.getByRole('button', { name: 'Close' }).click()
    }
  })

  test('10,000 runs make a page of a few megabytes, whose last cell opens', async () => {
    const rowOf = (nth) => ({
      op: 'write',
      path: 'a',
      nth,
      cells: [...'abcde'].map((fault) => cell(fault, 'reported', nth)),
    })
    const verdict = sweepWith([], { map: Array.from({ length: 2000 }, (_, at) => rowOf(at + 1)) })
    expect(html({ verdicts: [verdict] }).length).toBeLessThan(3 << 20)
    const page = await pageOf(verdict)
    await page.locator('.map summary').focus()
    for (const key of ['Enter', 'Tab', 'Tab', 'End', 'Enter']) await page.keyboard.press(key)
    expect(await page.locator('dialog').innerText()).toMatch(/write a #2000.*nth: 2000/s)
  })
})
