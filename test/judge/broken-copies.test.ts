import { constants } from 'node:fs'
import { expect, test } from 'vitest'
import { createCopyEngine } from '../../src/backends/node/copy-engine.ts'
import { copy } from '../../src/copy-stack/copy/index.ts'
import { fromInput } from '../../src/library/input.ts'
import { Engines } from '../../src/sweep/engines.ts'
import { Executor } from '../../src/sweep/execute.ts'
import { runPipeline } from '../../src/sweep/pipeline.ts'
import { openSession } from '../../src/sweep/session.ts'
import { kindsOf } from '../support/folder.ts'

const withCalls = (replace) => (from, to, options) =>
  copy(from, to, { ...options, fs: { ...options.fs, ...replace(options.fs) } })
const misreporting = (change) => async (from, to, options) => {
  const result = await copy(from, to, options)
  return result.ok ? result : { ...result, partial: { ...result.partial, ...change(result.partial) } }
}

const WRITE_FAILS = { op: 'write', path: 'dst/a', afterBytes: 2, error: 'ENOSPC' }
const CLOSE_FAILS = { op: 'close', path: 'dst/a', error: 'EIO' }

const BROKEN = [
  ['is not broken', copy, WRITE_FAILS, []],
  [
    'keeps a guard',
    async (from, to, options) => {
      const guard = await options.throttle.openFilePermit()
      const result = await copy(from, to, options)
      if (result.ok) guard.release()
      return result
    },
    WRITE_FAILS,
    ['permit-leak'],
  ],
  ['reports a byte too many', misreporting(({ bytes }) => ({ bytes: bytes + 1 })), WRITE_FAILS, ['wrong-progress']],
  ['counts the file that failed', misreporting(({ files }) => ({ files: files + 1 })), WRITE_FAILS, ['wrong-progress']],
  ['forgets the files that it finished', misreporting(() => ({ files: 0 })), WRITE_FAILS, ['wrong-progress']],
  [
    'drops a close error',
    withCalls((fs) => ({ close: (fd) => fs.close(fd).catch(() => {}) })),
    CLOSE_FAILS,
    ['data-loss'],
  ],
  [
    'closes twice',
    withCalls((fs) => ({ close: (fd) => fs.close(fd).catch(() => fs.close(fd)) })),
    CLOSE_FAILS,
    ['double-close'],
  ],
  [
    'syncs after a failed close',
    withCalls((fs) => ({ close: (fd) => fs.close(fd).catch(() => fs.sync(fd)) })),
    CLOSE_FAILS,
    ['use-after-close'],
  ],
  [
    'opens a log and forgets it',
    withCalls((fs) => ({
      close: (fd) =>
        fs.close(fd).catch(async (error) => Promise.reject(error, await fs.open('log', constants.O_CREAT, 0o644))),
    })),
    CLOSE_FAILS,
    ['fd-leak', 'leftover-file'],
  ],
  [
    'waits for nothing',
    withCalls((fs) => ({ close: (fd) => fs.close(fd).catch(() => new Promise(() => {})) })),
    CLOSE_FAILS,
    ['hang'],
  ],
  ['throws', misreporting(() => null.files), WRITE_FAILS, ['crash', 'broken-handler (warning)']],
]

test.each(BROKEN)('a copy that %s', async (_, copier, faults, kinds) => {
  const files = { 'src/a': 'hello', 'src/b': 'hi', 'src/c': 'hey' }
  const scenario = fromInput({ files, faults, run: { copy: { from: 'src', to: 'dst', maxOpenFiles: 3 } } })
  class WithCopier extends Engines {
    createForRun = async () => createCopyEngine(scenario.config, 'memfs', copier)
  }
  const executor = new Executor(scenario, new WithCopier(scenario, 'memfs', true))
  const { verdict } = await runPipeline({ ...openSession(scenario, 'memfs'), executor })
  expect([verdict.status, kindsOf(verdict)]).toEqual([kinds.length > 0 ? 'failed' : 'passed', kinds])
})
