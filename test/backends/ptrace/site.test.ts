import { expect, onTestFinished, test } from 'vitest'
import { createEngine } from '../../../src/backends/backends.ts'
import { fromInput } from '../../../src/library/input.ts'
import { lacksBackend } from '../../support/needs.ts'

test.skipIf(await lacksBackend('ptrace'))('the calls of a loop share a site, the same in every run', async () => {
  const command = 'for n in 1 2 3; do : > f$n; done; make() { if :; then : > f4; fi; }; make; touch f5'
  const engine = await createEngine('ptrace', fromInput({ run: { command } }).config)
  onTestFinished(() => engine.close())
  const sitesOfOpens = async () => {
    const { trace } = await engine.run({ faults: [], limits: {}, seed: 1, locateAll: true })
    return trace.filter(({ op }) => op === 'open').map(({ context }) => context.site)
  }
  const sites = await sitesOfOpens()
  expect(sites.map((site) => sites.indexOf(site))).toEqual([0, 0, 0, 3, 4])
  expect(await sitesOfOpens()).toEqual(sites)
})
