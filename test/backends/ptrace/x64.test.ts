import { execFileSync } from 'node:child_process'
import { expect, test } from 'vitest'
import { CALL_ACCOUNTS } from '../../../src/backends/linux/call-accounts.ts'
import { FILE_CALLS, WATCHED_CALLS } from '../../../src/backends/linux/call-table.ts'
import { CALL_NUMBERS } from '../../../src/backends/ptrace/x64.ts'
import { OPS } from '../../../src/fs/file-system.ts'
import { lacksBackend, lacksProgram } from '../../support/needs.ts'

test('every call that the tracers watch has a number', () => {
  expect(WATCHED_CALLS.filter((name) => !(name in CALL_NUMBERS))).toEqual([])
})

test('each system call is accounted for, once', () => {
  expect(Object.values(CALL_ACCOUNTS).flat().sort()).toEqual(Object.keys(CALL_NUMBERS).sort())
})

test('a rule may name an op by any of its system calls', () => {
  expect(Object.entries(FILE_CALLS).filter(([name, { op }]) => !OPS[op].syscalls.includes(name))).toEqual([])
})

test.skipIf(lacksProgram('cc') || (await lacksBackend('ptrace')))(
  "the numbers are those of the kernel's headers",
  () => {
    const macros = execFileSync('cc', ['-E', '-dM', '-'], { input: '#include <asm/unistd.h>', encoding: 'utf8' })
    const kernel = [...macros.matchAll(/#define __NR_(\w+) (\d+)/g)].map(([, name, number]) => [name, Number(number)])
    // The headers may be older or newer than our table.
    const shared = kernel.filter(
      ([name, number]) => name in CALL_NUMBERS || Object.values(CALL_NUMBERS).includes(number),
    )
    expect(shared.length).toBeGreaterThan(300)
    expect(CALL_NUMBERS).toMatchObject(Object.fromEntries(shared))
  },
)
