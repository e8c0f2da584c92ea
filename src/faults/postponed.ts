/** Thrown in place of the result of a delayed call that has been decided, and has not yet had any effect. */
export class Postponed {
  readonly delayMs: number
  /** Makes the call. Call it once, when the delay has passed. */
  readonly resume: () => unknown

  constructor(delayMs: number, resume: () => unknown) {
    this.delayMs = delayMs
    this.resume = resume
  }
}
