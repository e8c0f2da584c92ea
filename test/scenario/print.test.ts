import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { fromInput } from '../../src/library/input.ts'
import { printReplay } from '../../src/scenario/print.ts'

test('a saved scenario reads back with the settings of the one that it came from', () => {
  const original = fromInput({
    run: { command: 'true' },
    files: { a: 'text' },
    sandbox: { home: true, outside: 'copy' },
    limits: { space: '1KiB' },
    checks: { volatile: '*.log' },
    seed: 7,
    timeout: '30s',
  })
  const replay = { name: 'n', description: 'd', backend: 'ptrace', faults: [], usesTmp: false, checks: {} }
  expect(fromInput(parse(printReplay(original, replay, process.cwd()))).document).toMatchObject(original.document)
})
