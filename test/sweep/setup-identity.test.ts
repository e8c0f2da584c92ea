import { describe, expect, test } from 'vitest'
import { runScenario, sweep } from '../../src/index.ts'
import { kindsOf, moduleWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const BACKENDS = ['memfs', 'real', ...((await lacksBackend('ptrace')) ? [] : ['ptrace'])]
const LINKED = `export default () => {
  fs.mkdirSync('snapshot')
  fs.writeFileSync('live', 'old')
  fs.linkSync('live', 'snapshot/live')
  fs.linkSync('given', 'snapshot/given')
  for (const [at, path] of ['live', 'touched', 'snapshot'].entries()) fs.utimesSync(path, 0, 1_000_000 + at + 0.25)
}`
const linked = () => ({ files: { given: 'given', touched: 'same', kept: 'same' }, setup: moduleWith(LINKED) })

describe.each(BACKENDS)('on %s', (backend) => {
  test('a run finds the hard links and times that setup left', async () => {
    const run = moduleWith(`export default () => {
      const stat = (path) => fs.statSync(path)
      const links = ['live', 'given'].map((name) => [stat(name).nlink, stat(name).ino === stat('snapshot/' + name).ino])
      return { links, times: ['live', 'touched', 'snapshot', 'kept'].map((path) => stat(path).mtimeMs) }
    }`)
    const result = {
      links: [
        [2, true],
        [2, true],
      ],
      times: [1_000_000_250, 1_000_001_250, 1_000_002_250, Date.UTC(2020, 0)],
    }
    const faults = { op: 'stat', delay: '1ms' }
    expect(await runScenario({ ...linked(), backend, run, faults, expect: { result } })).toMatchObject({
      status: 'passed',
    })
  })

  test('a write through one name shows under the other, and in no later run', async () => {
    const run = moduleWith("export default () => fs.appendFileSync('live', '+new')")
    const files = { live: 'old+new', 'snapshot/live': 'old+new' }
    const faults = { op: 'write', delay: '1ms' }
    expect(await runScenario({ ...linked(), backend, run, faults, expect: { files } })).toMatchObject({
      status: 'passed',
    })
  })

  test('a halt during a write through one name damages the other', async () => {
    const inspect = moduleWith("export default () => fs.readFileSync('snapshot/live', 'utf8')")
    const sweepOf = (code) =>
      sweep({
        ...linked(),
        backend,
        run: moduleWith(`export default () => { ${code} }`),
        inspect,
        sweep: { halt: 'kill' },
      })
    expect(kindsOf(await sweepOf("fs.writeFileSync('live', 'new')"))).toEqual(['corrupt'])
    expect(kindsOf(await sweepOf("fs.unlinkSync('live'); fs.writeFileSync('live', 'new')"))).toEqual([])
  })
})

test('the next run finds a half-written output newer than its source, as a build tool would', async () => {
  const setup = moduleWith("export default () => fs.writeFileSync('source', 'text')")
  const run = moduleWith(`export default () => {
    const timeOf = (path) => fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0
    if (timeOf('built') <= timeOf('source')) fs.writeFileSync('built', '"whole"')
    return JSON.parse(fs.readFileSync('built'))
  }`)
  expect(kindsOf(await sweep({ setup, run, sweep: { ops: 'write', errors: 'EIO' } }))).toContain('corrupt')
})
