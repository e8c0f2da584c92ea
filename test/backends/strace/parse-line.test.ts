import fc from 'fast-check'
import { expect, test } from 'vitest'
import { annotationIn, LineParser, numberIn, stringIn } from '../../../src/backends/strace/parse-line.ts'
import { decodePath } from '../../../src/fs/byte-path.ts'

const hex = (bytes) => [...bytes].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`).join('')
const bytes = fc.uint8Array({ minLength: 1, maxLength: 12 })

/** Generates an argument as strace prints it, the function that parses it, and the expected value. */
const argument = fc.oneof(
  bytes.map((name) => ({ text: `"${hex(name)}"`, read: stringIn, value: decodePath(name) })),
  fc.tuple(fc.integer({ min: -100, max: 99 }), bytes, fc.boolean()).map(([fd, name, isGone]) => ({
    text: `${fd}<${hex(name)}>${isGone ? '(deleted)' : ''}`,
    read: (text) => [numberIn(text), annotationIn(text)],
    value: [fd, decodePath(name)],
  })),
  fc
    .tuple(fc.nat(), fc.constantFrom([10, ''], [16, '0x'], [16, '|0x'], [8, '0']))
    .map(([value, [radix, prefix]]) => ({ text: prefix + value.toString(radix), read: numberIn, value })),
  fc
    .constantFrom('{st_mode=0100644, st_rdev=makedev(0x1, 0x3), ...}', '[...]', '0x55d0 /* 5 entries */')
    .map((text) => ({ text, read: String, value: text })),
)
const ending = fc.oneof(
  fc.nat().map((result) => ({ text: `${result}`, expected: { result } })),
  fc.constant({ text: `3<${hex([47])}> (DELAYED)`, expected: { result: 3, tampering: 'delay' } }),
  fc.constant({ text: '-1 ENOENT (No such file or directory)', expected: { result: -2 } }),
  fc.constant({ text: '-1 EIO (Input/output error) (INJECTED)', expected: { result: -5, tampering: 'error' } }),
  fc.constant({ text: '? ERESTARTSYS (To be restarted if SA_RESTART is set)', expected: { result: undefined } }),
)
const call = fc.record({
  name: fc.constantFrom('openat', 'pwrite64'),
  args: fc.array(argument, { minLength: 1, maxLength: 5 }),
  ending,
  cutAfter: fc.option(fc.nat(4)),
})

test('calls of several threads come back whole, wherever their lines are cut', () => {
  const property = fc.property(fc.array(call, { minLength: 1, maxLength: 4 }), (calls) => {
    const [starts, ends] = [[], []]
    for (const [tid, { name, args, ending, cutAfter }] of calls.entries()) {
      const texts = args.map(({ text }) => text)
      const whole = `${name}(${texts.join(', ')})   = ${ending.text}`
      const cut = `${name}(${texts.slice(0, cutAfter + 1).join(', ')}`.length
      starts.push(cutAfter === null ? `${tid}  ${whole}` : `${tid}  ${whole.slice(0, cut)} <unfinished ...>`)
      if (cutAfter !== null) ends.unshift(`${tid}  <... ${name} resumed>${whole.slice(cut)}`)
    }
    const parser = new LineParser()
    const parsed = [...starts, '9  --- SIGCHLD {si_signo=17} ---', ...ends]
      .map((line) => parser.parse(line))
      .filter((event) => event?.type === 'call')
    expect(parsed).toHaveLength(calls.length)
    for (const { tid, args, ...rest } of parsed) {
      expect(rest).toEqual({ type: 'call', name: calls[tid].name, ...calls[tid].ending.expected })
      expect(args.map((text, index) => calls[tid].args[index].read(text))).toEqual(
        calls[tid].args.map(({ value }) => value),
      )
    }
  })
  fc.assert(property, { seed: 1, numRuns: 500 })
})
