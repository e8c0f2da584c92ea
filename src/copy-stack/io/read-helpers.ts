import { isUtf8 } from 'node:buffer'
import { checkInteger, invalidUtf8, unexpectedEof } from './errors.ts'
import { failed, type NonatomicResult, succeeded } from './result.ts'
import { type Reader, uninterrupted } from './streams.ts'

export const DEFAULT_BUFFER_SIZE = 64 * 1024

/** Reads until `into` holds at least `least` bytes. The value, or `partial`, is the number of bytes read. */
export async function readAtLeast(
  reader: Reader,
  into: Uint8Array,
  least: number,
): Promise<NonatomicResult<number, number>> {
  checkInteger('least', least, 0)
  checkInteger("the buffer's length", into.length, least)
  let filled = 0
  try {
    while (filled < least) {
      const count = await uninterrupted(() => reader.read(into.subarray(filled)))
      if (count === 0) throw unexpectedEof(filled, least)
      filled += count
    }
    return succeeded(filled)
  } catch (error) {
    return failed(error, filled)
  }
}

/** Fills `into`, or fails with ERR_UNEXPECTED_EOF if the input ends first. `partial` is the number of bytes read. */
export function readExact(reader: Reader, into: Uint8Array): Promise<NonatomicResult<number, number>> {
  return readAtLeast(reader, into, into.length)
}

/** Reads the rest of the input. `partial` holds the bytes that were read before the error. */
export async function readToEnd(reader: Reader): Promise<NonatomicResult<Buffer, Buffer>> {
  const chunks: Buffer[] = []
  let room = Buffer.alloc(0)
  try {
    for (;;) {
      if (room.length === 0) room = Buffer.allocUnsafe(DEFAULT_BUFFER_SIZE)
      const count = await uninterrupted(() => reader.read(room))
      if (count === 0) return succeeded(Buffer.concat(chunks))
      chunks.push(room.subarray(0, count))
      room = room.subarray(count)
    }
  } catch (error) {
    return failed(error, Buffer.concat(chunks))
  }
}

/** Reads the rest of the input as UTF-8. Invalid UTF-8 is an error, and `partial` then holds all of the bytes. */
export async function readToString(reader: Reader): Promise<NonatomicResult<string, Buffer>> {
  return decoded(await readToEnd(reader))
}

export function decoded(result: NonatomicResult<Buffer, Buffer>): NonatomicResult<string, Buffer> {
  if (!result.ok) return result
  return isUtf8(result.value) ? succeeded(result.value.toString()) : failed(invalidUtf8(), result.value)
}
