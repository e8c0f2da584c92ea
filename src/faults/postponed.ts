/** A delayed call throws this instead of returning. The call has been decided, but has had no effect yet. */
export class Postponed {
  readonly delayMs: number
  /** Makes the call. Call it once, when the delay has passed. */
  readonly resume: () => unknown

  constructor(delayMs: number, resume: () => unknown) {
    this.delayMs = delayMs
    this.resume = resume
  }
}
