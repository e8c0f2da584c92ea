import { createHash } from 'node:crypto'
import { readChunks } from '../fs/read-whole.ts'
import { realFs } from '../fs/real-fs.ts'

const KEPT_BYTES = 1 << 20

/** Keeps the first MiB of a stream, and a digest by which the complete stream can still be compared. */
export class OutputCapture {
  readonly #chunks: Uint8Array[] = []
  readonly #hash = createHash('sha1')
  #size = 0

  add(chunk: Uint8Array): void {
    if (this.#size < KEPT_BYTES) this.#chunks.push(Buffer.from(chunk.subarray(0, KEPT_BYTES - this.#size)))
    this.#size += chunk.length
    this.#hash.update(chunk)
  }

  get size(): number {
    return this.#size
  }

  get text(): string {
    return Buffer.concat(this.#chunks).toString()
  }

  /** Returns a digest only if `text` is incomplete, because the output is too long or is not UTF-8. */
  get digest(): string | undefined {
    return this.#size > KEPT_BYTES || this.text.includes('\ufffd') ? this.#hash.copy().digest('hex') : undefined
  }
}

/** Captures a file's contents, and then empties the file. */
export function takeOutput(file: string): OutputCapture {
  const capture = new OutputCapture()
  for (const chunk of readChunks(realFs, file)) capture.add(chunk)
  realFs.truncate(file, 0)
  return capture
}

export function outputOf(
  stdout: OutputCapture,
  stderr: OutputCapture,
): { stdout: string; stderr: string; stdoutDigest?: string; stdoutSize: number } {
  return { stdout: stdout.text, stderr: stderr.text, stdoutDigest: stdout.digest, stdoutSize: stdout.size }
}
