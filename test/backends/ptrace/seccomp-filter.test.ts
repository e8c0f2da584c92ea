import { describe, expect, test } from 'vitest'
import {
  CLONE_IOCTLS,
  LOOKUP_CALLS,
  MOVING_CALLS,
  READ_ONLY_CALLS,
  WATCHED_CALLS,
} from '../../../src/backends/linux/call-table.ts'
import { REDIRECTED_CALLS } from '../../../src/backends/linux/outside-calls.ts'
import { PROCESSORS } from '../../../src/backends/ptrace/processors/current.ts'
import { seccompFilter } from '../../../src/backends/ptrace/seccomp-filter.ts'

const VERDICTS = new Map([
  [0x7fff0000, 'allow'],
  [0x7ff00000, 'trace'],
  [0x7ff00001, 'foreign'],
])
const TESTS = new Map([
  [0x15, (a, b) => a === b],
  [0x35, (a, b) => a >= b],
  [0x45, (a, b) => (a & b) !== 0],
])

const NUMBERS = Array.from({ length: 1024 }, (_, number) => number)

describe.each(Object.entries(PROCESSORS))('on %s', (name, processor) => {
  const { auditArch, callNumbers } = processor

  /** Runs the filter's BPF program as the kernel would. */
  function verdictOn(filter, number, { arch = auditArch, args = [] } = {}) {
    let loaded = 0
    for (let at = 0; ; at += 8) {
      const [code, operand] = [filter.readUInt16LE(at), filter.readUInt32LE(at + 4)]
      if (code === 0x06) return VERDICTS.get(operand)
      if (code === 0x20) loaded = operand === 0 ? number : operand === 4 ? arch : (args[operand / 8 - 2] ?? 0)
      else at += 8 * filter[at + (TESTS.get(code)(loaded, operand) ? 2 : 3)]
    }
  }

  test.each([
    ['all', []],
    ['no-lookups', LOOKUP_CALLS],
    ['changes', [...READ_ONLY_CALLS, 'mmap']],
  ])('with %s it stops at the calls that are watched, and no others', (stops, left) => {
    const filter = seccompFilter(stops, processor)
    const skipped = ['ioctl', 'prctl', ...left]
    const wanted = [...WATCHED_CALLS, ...MOVING_CALLS, ...Object.keys(REDIRECTED_CALLS)]
      .filter((name) => !skipped.includes(name))
      .map((name) => callNumbers[name])
    expect(NUMBERS.map((number) => verdictOn(filter, number))).toEqual(
      NUMBERS.map((number) => (wanted.includes(number) ? 'trace' : 'allow')),
    )
    const mapping = (flags) => verdictOn(filter, callNumbers.mmap, { args: [0, 0, 0, flags] })
    expect([0x01, 0x03, 0x21, 0x22].map(mapping)).toEqual(['trace', 'trace', 'allow', 'allow'])
    expect(verdictOn(filter, callNumbers.prctl, { args: [4, 0] })).toBe('trace')
    for (const request of CLONE_IOCTLS)
      expect(verdictOn(filter, callNumbers.ioctl, { args: [3, request] })).toBe('trace')
  })

  test('it tells the calls of another ABI, but not one that was cancelled', () => {
    const filter = seccompFilter('all', processor)
    expect(verdictOn(filter, 39, { arch: 0x40000003 })).toBe('foreign')
    const x32 = name === 'x64' ? 'foreign' : 'allow'
    const numbers = [0x3fffffff, 0x40000000, 0xfffffffe, 0xffffffff]
    expect(numbers.map((number) => verdictOn(filter, number))).toEqual(['allow', x32, x32, 'allow'])
  })

  test('without lookups it still stops at a stat of a descriptor, and at the mappings of the program itself', () => {
    const verdict = (call, ...args) => verdictOn(seccompFilter('no-lookups', processor), callNumbers[call], { args })
    expect([verdict('newfstatat', 3, 0, 0, 0x1000), verdict('statx', 3, 0, 0x1100)]).toEqual(['trace', 'trace'])
    expect([verdict('newfstatat', 3, 0, 0x1000, 0x100), verdict('statx', 3, 0, 0, 0x1000)]).toEqual(['allow', 'allow'])
    expect([0x002, 0x802, 0x801].map((flags) => verdict('mmap', 0, 0, 0, flags))).toEqual(['trace', 'allow', 'trace'])
  })
})
