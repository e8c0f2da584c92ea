import { createHash } from 'node:crypto'
import type { LostRange } from '../faults/file-state.ts'
import { readChunks } from '../fs/read-whole.ts'
import { realFs } from '../fs/real-fs.ts'
import type { Keeping } from './kept-content.ts'
import { writeFile } from './write-tree.ts'

export interface FileContent {
  size: number
  digest: string
  bytes?: Uint8Array
  /** If the bytes are too large for memory, this file on the real disk holds them. */
  copy?: string
  /** Only a file that a halt left has this. Its bytes are assembled on demand. */
  chunks?(): Iterable<Uint8Array>
  /**
   * Only a file that a halt left has an id. Equal bytes in one recording have equal ids. It is cheaper than `digest`.
   */
  id?: string
  lostBytes?: number
  /** The file starts with the complete content that its path had in the starting tree. */
  extendsStart?: true
}

export const digestOfChunks = (chunks: Iterable<Uint8Array>): string => digestOfFirst(Infinity, chunks)

export const digestOf = (bytes: Uint8Array): string => digestOfChunks([bytes])

/** Hashes at most the first `size` bytes. */
export function digestOfFirst(size: number, chunks: Iterable<Uint8Array>): string {
  const hash = createHash('sha1')
  let left = size
  for (const chunk of chunks) {
    hash.update(chunk.subarray(0, left))
    left -= chunk.length
    if (left <= 0) break
  }
  return hash.digest('hex')
}

/** Returns a changed file's bytes, if they were kept. */
export const keptChunks = (file: FileContent): Iterable<Uint8Array> | undefined =>
  file.copy ? readChunks(realFs, file.copy) : file.bytes ? [file.bytes] : file.chunks?.()

interface ContentQuery {
  lost: readonly LostRange[]
  keep: Keeping
  /** This is the path's content in the starting tree. It is given only if the file may have grown from that content. */
  old: FileContent | undefined
}

/** Overwrites the lost ranges of a chunk at `offset` with what the disk holds. Returns the number of bytes lost. */
function applyLosses(chunk: Buffer, offset: number, lost: readonly LostRange[]): number {
  let lostBytes = 0
  for (const [start, end, onDisk] of lost) {
    const cached = chunk.subarray(Math.max(0, start - offset), Math.max(0, end - offset))
    const stored = onDisk?.subarray(Math.max(0, offset - start)).subarray(0, cached.length)
    // Nothing is lost if the disk already had the bytes that were written.
    if (stored && cached.equals(stored)) continue
    lostBytes += cached.fill(0).length
    if (stored) cached.set(stored)
  }
  return lostBytes
}

/** Reads a file in one pass, and keeps its bytes only as `keep` asks. */
export function readContent(chunks: Iterable<Buffer>, { lost, keep, old }: ContentQuery): FileContent {
  const content: FileContent = { size: 0, digest: '' }
  const hash = createHash('sha1')
  function* asOnDisk(): Generator<Buffer> {
    for (const chunk of chunks) {
      const lostBytes = applyLosses(chunk, content.size, lost)
      if (lostBytes > 0) content.lostBytes = (content.lostBytes ?? 0) + lostBytes
      const restOfOld = old ? old.size - content.size : -1
      if (restOfOld >= 0 && restOfOld < chunk.length) {
        const digestSoFar = hash.copy().update(chunk.subarray(0, restOfOld)).digest('hex')
        if (digestSoFar === old?.digest) content.extendsStart = true
      }
      hash.update(chunk)
      content.size += chunk.length
      yield chunk
    }
  }
  if (typeof keep === 'string') {
    content.copy = keep
    writeFile(realFs, keep, asOnDisk())
  } else if (keep) content.bytes = Buffer.concat([...asOnDisk()])
  else for (const _ of asOnDisk());
  content.digest = hash.digest('hex')
  return content
}
