import fs from 'node:fs'
import { pathToFileURL } from 'node:url'
import { type Browser, chromium } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { iofault, reportOf } from '../support/cli.ts'
import { folderWith, kindsOf, workload } from '../support/folder.ts'
import { hostileFiles } from '../support/hostile.ts'
import { findProgram, lacksProgram } from '../support/needs.ts'

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((part) => `--disable-${part}`)

function luminance(color) {
  const linear = (byte) => (byte <= 10 ? byte / 3294.6 : ((byte / 255 + 0.055) / 1.055) ** 2.4)
  const [red, green, blue] = color.match(/\d+/g).map((byte) => linear(Number(byte)))
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue
}

describe.skipIf(lacksProgram('chromium'))('the html report in Chromium', () => {
  let browser: Browser
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findProgram('chromium'), args: [...QUIET, '--no-first-run'] })
  }, 60_000)
  afterAll(() => browser?.close())

  async function open(folder, args) {
    await iofault(folder, [...args, '--reporter', 'html=report.html'])
    const page = await browser.newPage()
    const requests = []
    page.on('request', (request) => requests.push(request.url()))
    const url = pathToFileURL(`${folder}/report.html`).href
    await page.goto(url)
    expect(requests).toEqual([url])
    return page
  }

  test('each cell of a sweep opens its trace, and a scenario that replays it', async () => {
    const folder = folderWith()
    const page = await open(folder, ['sweep', workload('write-file-atomic.mjs')])
    expect(await page.locator('h1 + p').innerText()).toContain('1 scenario: 1 failed')
    const shown = page.locator('.detail:visible')
    expect(await shown.count()).toBe(0)
    const cells = await page.locator('.map td a').all()
    expect(cells.length).toBe(16)
    for (const cell of cells) {
      await cell.press('Enter')
      expect(await shown.innerText()).toMatch(/◀ .*faults:/s)
    }

    await page.getByRole('link', { name: 'Close', exact: true }).click()
    await page.getByRole('link', { name: 'short, then EIO: mishandled' }).click()
    fs.writeFileSync(`${folder}/replay.yml`, await shown.locator('pre').last().innerText())
    expect((await reportOf(folder, ['run', 'replay.yml'])).scenarios.map(kindsOf)).toEqual([['data-loss']])

    const marks = ['survived', 'reported', 'mishandled'].map((status) => page.locator(`td.${status}`).first())
    expect(await Promise.all(marks.map((mark) => mark.innerText()))).toEqual(['✓', '·', '✗'])
  })

  test('hostile text stays text, and is legible in light and dark', async () => {
    const page = await open(folderWith(hostileFiles), ['run', 'hostile.yml', '--trace'])
    expect(await page.locator('img, script').count()).toBe(0)
    expect(await page.locator('h2').innerText()).toContain('<img src=x onerror="alert(1)">')
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme })
      const paper = luminance(await page.evaluate(() => getComputedStyle(document.body).backgroundColor))
      expect(paper > 0.5).toBe(colorScheme === 'light')
      const inks = await page.$$eval('body *', (elements) => elements.map((element) => getComputedStyle(element).color))
      for (const ink of inks.map(luminance))
        expect((Math.max(ink, paper) + 0.05) / (Math.min(ink, paper) + 0.05)).toBeGreaterThan(4.5)
    }
  })
})
