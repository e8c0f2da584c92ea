/** An errno on its way out of the memory backend, whose edge shapes it as Node would for that call. */
export class Refusal {
  readonly code: string

  constructor(code: string) {
    this.code = code
  }
}

export function refuse(code: string): never {
  throw new Refusal(code)
}
