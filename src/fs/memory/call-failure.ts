/**
 * Carries an errno out of the memory file system. `createMemoryBackend` turns it into the error that Node would throw.
 */
export class CallFailure {
  readonly code: string

  constructor(code: string) {
    this.code = code
  }
}

export function failWith(code: string): never {
  throw new CallFailure(code)
}
