import { writeZero } from './errors.ts'
import { DEFAULT_BUFFER_SIZE } from './read-helpers.ts'
import { failed, type NonatomicResult, succeeded } from './result.ts'
import { type Reader, uninterrupted, type Writer } from './streams.ts'

/** Writes all of `data`, encoding a string as UTF-8. The value, or `partial`, is the number of bytes written. */
export function writeAll(writer: Writer, data: Uint8Array | string): Promise<NonatomicResult<number, number>> {
  return writeAllVectored(writer, [typeof data === 'string' ? Buffer.from(data) : data])
}

/** Writes all of the buffers, in order. The value, or `partial`, is the number of bytes written. */
export async function writeAllVectored(
  writer: Writer,
  buffers: readonly Uint8Array[],
): Promise<NonatomicResult<number, number>> {
  let left = without(buffers, 0)
  let written = 0
  try {
    while (left.length > 0) {
      const count = await uninterrupted(() =>
        left.length > 1 && writer.writeVectored ? writer.writeVectored(left) : writer.write(left[0] as Uint8Array),
      )
      if (count === 0) throw writeZero()
      written += count
      left = without(left, count)
    }
    return succeeded(written)
  } catch (error) {
    return failed(error, written)
  }
}

function without(buffers: readonly Uint8Array[], count: number): Uint8Array[] {
  let skip = count
  return buffers.flatMap((buffer) => {
    const rest = buffer.subarray(skip)
    skip = Math.max(0, skip - buffer.length)
    return rest.length > 0 ? [rest] : []
  })
}

/** Copies the rest of `reader` to `writer`, without flushing. The value, or `partial`, counts the bytes written. */
export async function copyBytes(reader: Reader, writer: Writer): Promise<NonatomicResult<number, number>> {
  const buffer = Buffer.allocUnsafe(DEFAULT_BUFFER_SIZE)
  let written = 0
  try {
    for (;;) {
      const count = await uninterrupted(() => reader.read(buffer))
      if (count === 0) return succeeded(written)
      const result = await writeAll(writer, buffer.subarray(0, count))
      if (!result.ok) return failed(result.error, written + result.partial)
      written += count
    }
  } catch (error) {
    return failed(error, written)
  }
}
