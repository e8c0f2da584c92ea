import { constants } from 'node:fs'
import type { FileSystem } from './file-system.ts'
import type { Range } from './range-set.ts'

const CHUNK = 1 << 20

function* readInto(
  fs: FileSystem,
  path: string,
  [from, to]: Range,
  bufferOf: (size: number) => Buffer,
): Generator<Buffer> {
  const fd = fs.open(path, constants.O_RDONLY, 0)
  try {
    const end = Math.min(to, fs.stat(fd, false).size)
    for (let at = from; at < end; ) {
      const chunk = bufferOf(Math.min(end - at, CHUNK))
      const count = fs.read(fd, chunk, at)
      if (count === 0) return
      at += count
      yield chunk.subarray(0, count)
    }
  } finally {
    fs.close(fd)
  }
}

/** Yields a file's bytes, each chunk in a new buffer. It is meant for iofault's own reads, which get no faults. */
export function readChunks(fs: FileSystem, path: string, range: Range = [0, Infinity]): Generator<Buffer> {
  return readInto(fs, path, range, Buffer.allocUnsafe)
}

/**
 * Works like `readChunks`, but each chunk overwrites the same buffer. V8 lets about 64 MiB of new buffers pile up
 * before it frees any.
 */
export function scanChunks(fs: FileSystem, path: string): Generator<Buffer> {
  let buffer: Buffer | undefined
  return readInto(fs, path, [0, Infinity], (size) => {
    buffer ??= Buffer.allocUnsafe(size)
    return buffer.subarray(0, size)
  })
}

/** Joins chunks without holding all of them in memory alongside the result. */
export function joined(chunks: Iterable<Uint8Array>, size: number): Buffer {
  const bytes = Buffer.allocUnsafe(size)
  let filled = 0
  for (const chunk of chunks) {
    bytes.set(chunk.subarray(0, size - filled), filled)
    filled = Math.min(size, filled + chunk.length)
  }
  return bytes.subarray(0, filled)
}

export function readWhole(fs: FileSystem, path: string): Buffer {
  return joined(readChunks(fs, path), fs.stat(path, true).size)
}
