import { execFileSync } from 'node:child_process'
import { expect, test } from 'vitest'
import { CALL_ACCOUNTS } from '../../../../src/backends/linux/call-accounts.ts'
import { FILE_CALLS, WATCHED_CALLS } from '../../../../src/backends/linux/call-table.ts'
import { PROCESSORS, processor } from '../../../../src/backends/ptrace/processors/current.ts'
import { OPS } from '../../../../src/fs/file-system.ts'
import { lacksBackend, lacksProgram } from '../../../support/needs.ts'

const ALL_CALLS = Object.keys(Object.assign({}, ...Object.values(PROCESSORS).map(({ callNumbers }) => callNumbers)))

test('every call that the tracers watch has a number', () => {
  expect(WATCHED_CALLS.filter((name) => !ALL_CALLS.includes(name))).toEqual([])
})

test('each system call is accounted for, once', () => {
  expect(Object.values(CALL_ACCOUNTS).flat().sort()).toEqual(ALL_CALLS.toSorted())
})

test('a rule may name an op by any of its system calls', () => {
  expect(Object.entries(FILE_CALLS).filter(([name, { op }]) => !OPS[op].syscalls.includes(name))).toEqual([])
})

test.each(Object.keys(PROCESSORS))('%s has a system call for each op', (name) => {
  const ops = Object.keys(PROCESSORS[name].callNumbers).map((call) => FILE_CALLS[call]?.op)
  // A processor that has no `rmdir` call uses `unlinkat` with a flag.
  expect(Object.keys(OPS).filter((op) => op !== 'rmdir' && !ops.includes(op))).toEqual([])
})

// arm64 takes its numbers from the generic header, which every machine has.
const GENERIC = ['RENAMEAT', 'NEW_STAT', 'SET_GET_RLIMIT', 'SYS_CLONE3', 'MEMFD_SECRET'].map(
  (feature) => `#define __ARCH_WANT_${feature}\n`,
)

test.skipIf(lacksProgram('cc') || (await lacksBackend('ptrace'))).each([
  ["this machine's", processor, '#include <asm/unistd.h>'],
  ["arm64's", PROCESSORS.arm64, `${GENERIC.join('')}#include <asm-generic/unistd.h>`],
])("%s numbers are those of the kernel's headers", (_, { callNumbers }, header) => {
  const preprocess = (flag, input) => execFileSync('cc', ['-E', flag, '-'], { input, encoding: 'utf8' })
  const names = [...preprocess('-dM', header).matchAll(/#define __NR_(\w+) /g)]
    .map(([, name]) => name)
    .filter((name) => name !== 'syscalls' && name !== 'arch_specific_syscall')
  const expanded = preprocess('-P', [header, ...names.map((name) => `"${name}" __NR_${name}`)].join('\n'))
  const kernel = [...expanded.matchAll(/"(\w+)" (\d+)/g)].map(([, name, number]) => [name, Number(number)])
  // The headers may be older or newer than our table.
  const shared = kernel.filter(([name, number]) => name in callNumbers || Object.values(callNumbers).includes(number))
  expect(shared.length).toBeGreaterThan(290)
  expect(callNumbers).toMatchObject(Object.fromEntries(shared))
})
