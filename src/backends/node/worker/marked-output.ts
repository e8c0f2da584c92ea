import type { Readable } from 'node:stream'
import { OutputCapture } from '../../../os/output-capture.ts'

/** Splits a worker's standard output or error into runs, at each end mark. */
export class MarkedOutput {
  readonly #mark: Buffer
  #capture = new OutputCapture()
  /** These bytes are held back because they may be the start of a mark. */
  #held: Buffer = Buffer.alloc(0)
  #finished: OutputCapture | undefined
  #isClosed = false
  #onFinished: (() => void) | undefined

  constructor(stream: Readable, mark: string) {
    this.#mark = Buffer.from(mark)
    stream.on('data', (chunk: Buffer) => this.#take(chunk)).on('error', () => undefined)
    stream.on('close', () => {
      this.#isClosed = true
      this.#capture.add(this.#held)
      this.#finish()
    })
  }

  /** Resolves to the current run's output, once its mark has arrived or the stream has closed. */
  async next(): Promise<OutputCapture> {
    if (!this.#finished && !this.#isClosed) {
      await new Promise<void>((resolve) => {
        this.#onFinished = resolve
      })
    }
    const finished = this.#finished ?? new OutputCapture()
    this.#finished = undefined
    return finished
  }

  #take(chunk: Buffer): void {
    const bytes = Buffer.concat([this.#held, chunk])
    const at = bytes.indexOf(this.#mark)
    const safe = at >= 0 ? at : Math.max(0, bytes.length - this.#mark.length)
    this.#capture.add(bytes.subarray(0, safe))
    this.#held = bytes.subarray(at >= 0 ? at + this.#mark.length : safe)
    if (at >= 0) this.#finish()
  }

  #finish(): void {
    this.#finished ??= this.#capture
    this.#capture = new OutputCapture()
    this.#onFinished?.()
  }
}
