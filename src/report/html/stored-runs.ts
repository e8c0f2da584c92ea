import type { SweepCell } from '../../judge/verdict.ts'
import { withoutCommands } from '../log-commands.ts'
import { escapedLines } from '../text.ts'
import { traceRows } from './blocks.ts'
import { Markup } from './markup.ts'

/**
 * The runs behind the cells of the maps, which the page's script shows on request. Runs repeat most of each other's
 * lines, among them a scenario's `files`, so each distinct text is stored once.
 */
export class StoredRuns {
  readonly #texts = new Map<string, number>()
  readonly #runs: [trace: number[], scenario: number[]][] = []

  /** Gives the run's number. */
  add({ excerpt = [], replayScenario = '' }: SweepCell): number {
    const trace = traceRows(excerpt).map((row) => this.#numberOf(row.join('\t')))
    // One part for each top-level key.
    const parts = replayScenario.trimEnd().split(/\n(?=\S)/)
    return this.#runs.push([trace, parts.map((part) => this.#numberOf(part))]) - 1
  }

  /** JSON that cannot end the element that holds it. */
  toMarkup(): Markup {
    const texts = [...this.#texts.keys()].map((text) =>
      text
        .split('\t')
        .map((part) => escapedLines(part).join('\n'))
        .join('\t'),
    )
    return new Markup(withoutCommands(JSON.stringify({ texts, runs: this.#runs }), 'json').replaceAll('<', '\\u003c'))
  }

  #numberOf(text: string): number {
    if (!this.#texts.has(text)) this.#texts.set(text, this.#texts.size)
    return this.#texts.get(text) as number
  }
}
