import { constants } from 'node:fs'
import type { FileSystem } from './file-system.ts'
import type { Range } from './range-set.ts'

const CHUNK = 1 << 20

/** Yields a file's bytes in fresh buffers. For the harness's own reads, which meet no faults. */
export function* readChunks(fs: FileSystem, path: string, [from, to]: Range = [0, Infinity]): Generator<Buffer> {
  const fd = fs.open(path, constants.O_RDONLY, 0)
  try {
    const end = Math.min(to, fs.stat(fd, false).size)
    for (let at = from; at < end; ) {
      const chunk = Buffer.allocUnsafe(Math.min(end - at, CHUNK))
      const count = fs.read(fd, chunk, at)
      if (count === 0) return
      at += count
      yield chunk.subarray(0, count)
    }
  } finally {
    fs.close(fd)
  }
}

/** Joins chunks without holding them all beside the result. */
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
