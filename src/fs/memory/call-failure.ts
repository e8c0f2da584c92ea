/** An errno on its way out of the memory backend, whose edge shapes it as Node would for that call. */
export class CallFailure {
  readonly code: string

  constructor(code: string) {
    this.code = code
  }
}

export function failWith(code: string): never {
  throw new CallFailure(code)
}
