import { expect, test } from 'vitest'
import {
  BufReader,
  BufWriter,
  Cursor,
  copyBytes,
  readAtLeast,
  readExact,
  readToEnd,
  readToString,
  writeAll,
  writeAllVectored,
} from '../../../src/copy-stack/io/index.ts'

/** Each call takes one entry of `script`: a number caps its bytes, and a string fails it. Later calls work as usual. */
function scripted(cursor, script) {
  const step = (op) => async (bytes) => {
    const next = script.shift() ?? Infinity
    if (typeof next === 'string') throw Object.assign(new Error(next), { code: next })
    return cursor[op](bytes.subarray(0, next))
  }
  return { cursor, read: step('read'), write: step('write') }
}

const source = (text, ...script) => scripted(new Cursor(text), script)
const sink = (...script) => scripted(new Cursor(), script)
const told = ({ ok, value, error, partial }) => (ok ? `ok ${value}` : `${error.code} after ${partial}`)

test.each([
  [
    'readExact absorbs EINTR and short reads',
    () => readExact(source('abcdef', 1, 'EINTR', 2), Buffer.alloc(5)),
    'ok 5',
  ],
  ['readExact meets the end', () => readExact(source('abc'), Buffer.alloc(5)), 'ERR_UNEXPECTED_EOF after 3'],
  ['readExact meets an error', () => readExact(source('abcdef', 2, 'EIO'), Buffer.alloc(5)), 'EIO after 2'],
  ['readAtLeast stops once it has enough', () => readAtLeast(source('abcdef', 1, 2), Buffer.alloc(6), 2), 'ok 3'],
  ['readToEnd keeps what it read', () => readToEnd(source('abcdef', 2, 'EINTR', 1, 'EIO')), 'EIO after abc'],
  ['readToString joins a split character', () => readToString(source('é', 1)), 'ok é'],
  ['writeAll absorbs EINTR and short writes', () => writeAll(sink(1, 'EINTR', 2), 'abcdef'), 'ok 6'],
  ['writeAll meets a write of nothing', () => writeAll(sink(4, 0), 'abcdef'), 'ERR_WRITE_ZERO after 4'],
  [
    'writeAllVectored counts across buffers',
    () => writeAllVectored(sink(2, 1, 'ENOSPC'), [Buffer.from('ab'), Buffer.from('cd')]),
    'ENOSPC after 3',
  ],
  ['copyBytes counts what was written', () => copyBytes(source('abcdef', 4), sink(9, 1, 'ENOSPC')), 'ENOSPC after 5'],
])('%s', async (_, call, expected) => {
  expect(told(await call())).toBe(expected)
})

test('invalid UTF-8 is an error that returns the bytes', async () => {
  expect(await readToString(new Cursor(Buffer.of(0x61, 0xff)))).toMatchObject({
    ok: false,
    partial: Buffer.of(0x61, 0xff),
  })
})

test('readLine and readUntil keep the delimiter, and lines drops it', async () => {
  const reader = new BufReader(source('one\na;b\r\nlast', 2, 'EINTR'), { capacity: 3 })
  expect([told(await reader.readLine()), told(await reader.readUntil(0x3b))]).toEqual(['ok one\n', 'ok a;'])
  const lines = []
  for await (const line of reader.lines()) lines.push(line)
  expect(lines).toEqual(['b', 'last'])
})

test('a failed flush keeps exactly the unwritten bytes, and the next one resumes', async () => {
  const inner = sink(2, 'EIO')
  const writer = new BufWriter(inner)
  await writer.write(Buffer.from('abcdef'))
  await expect(writer.flush()).rejects.toMatchObject({ code: 'EIO' })
  expect(writer.buffered.toString()).toBe('cdef')
  await writer.flush()
  expect(inner.cursor.bytes.toString()).toBe('abcdef')
})

test('intoInner hands back what it could not write', async () => {
  const writer = new BufWriter(sink(4, 'ENOSPC'))
  await writer.write(Buffer.from('abcdef'))
  expect(told(await writer.intoInner())).toBe('ENOSPC after ef')
})
