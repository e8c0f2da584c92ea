/** A key path leads to a value in a scenario, as in `['faults', 1, 'op']`. */
export type KeyPath = readonly (string | number)[]

/** A problem is one reason why a scenario is invalid. It has an `offset` into the file's text, a `key`, or neither. */
export class Problem extends Error {
  readonly key: KeyPath | undefined
  readonly offset: number | undefined
  /** If this is set, the message points at the key itself, and not at its value. */
  readonly onKey: boolean

  constructor(message: string, place: { key?: KeyPath; offset?: number; onKey?: boolean } = {}) {
    super(message)
    this.key = place.key
    this.offset = place.offset
    this.onKey = place.onKey ?? false
  }
}

const QUOTED_LENGTH = 80

/** Quotes a user's text for a message, and shortens it if it is long. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}…` : text)
}
