import type { SweepCell } from '../../judge/verdict.ts'
import { withoutCommands } from '../log-commands.ts'
import { escapedLines } from '../text.ts'
import { traceRows } from './blocks.ts'
import { Markup } from './markup.ts'

/**
 * Stores the run behind each cell of the maps, for the page's script to show on request. Runs have most of their lines
 * in common, including a scenario's `files`, so each distinct text is stored once.
 */
export class StoredRuns {
  readonly #texts = new Map<string, number>()
  readonly #runs: [trace: number[], scenario: number[]][] = []

  /** Returns the index of the stored run. */
  add({ excerpt = [], replayScenario = '' }: SweepCell): number {
    const trace = traceRows(excerpt).map((row) => this.#numberOf(row.join('\t')))
    // The scenario is split into one part for each top-level key.
    const parts = replayScenario.trimEnd().split(/\n(?=\S)/)
    return this.#runs.push([trace, parts.map((part) => this.#numberOf(part))]) - 1
  }

  /** Returns the runs as JSON, escaped so that it cannot close the `script` element that holds it. */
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
