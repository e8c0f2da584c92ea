/** The way to a value in a scenario, such as `['faults', 1, 'op']`. */
export type KeyPath = readonly (string | number)[]

/** One reason why a scenario is invalid. It has an `offset` into the file's text, or a `key`, or neither. */
export class Problem extends Error {
  readonly key: KeyPath | undefined
  readonly offset: number | undefined
  /** Point at the key itself, rather than at its value. */
  readonly onKey: boolean

  constructor(message: string, place: { key?: KeyPath; offset?: number; onKey?: boolean } = {}) {
    super(message)
    this.key = place.key
    this.offset = place.offset
    this.onKey = place.onKey ?? false
  }
}

const QUOTED_LENGTH = 80

/** A user's text, short enough for a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}…` : text)
}
