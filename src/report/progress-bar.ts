import type { WorkProgress } from '../sweep/options.ts'
import { duration, plural } from './text.ts'

const BAR_WIDTH = 24
const REDRAW_MS = 100
const CLEAR_LINE = '\r\x1b[K'

/** Redraws one line on a terminal until `clear` erases it. */
export class ProgressBar {
  readonly #stream: NodeJS.WriteStream
  #first = { done: Infinity, at: 0 }
  #drawnAt = -Infinity

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream
  }

  update({ done, total, findings }: WorkProgress): void {
    const now = performance.now()
    if (total > 0 && done <= this.#first.done) this.#first = { done, at: now }
    if (now - this.#drawnAt < REDRAW_MS) return
    this.#drawnAt = now
    if (total === 0) return void this.#stream.write(`${CLEAR_LINE}recording the suite: ${plural(done, 'test')}`)
    const filled = Math.min(BAR_WIDTH, Math.floor((BAR_WIDTH * done) / total))
    const left =
      done > this.#first.done
        ? `, ${duration(((now - this.#first.at) / (done - this.#first.done)) * (total - done))} left`
        : ''
    const text = `${'█'.repeat(filled)}${'░'.repeat(BAR_WIDTH - filled)} ${done}/${total}, ${plural(findings, 'finding')}${left}`
    this.#stream.write(CLEAR_LINE + text.slice(0, (this.#stream.columns || 80) - 1))
  }

  clear(): void {
    if (this.#drawnAt > -Infinity) this.#stream.write(CLEAR_LINE)
  }
}
