import type { Untyped } from './node-internals.ts'

interface Patch {
  owner: object
  key: string | symbol
  before: PropertyDescriptor | undefined
  after: PropertyDescriptor
}

/** Changes to Node's own objects, which can all be taken back. */
export class Patches {
  readonly #patches: Patch[] = []

  has(owner: object, key: string): boolean {
    return this.#patches.some((patch) => patch.owner === owner && patch.key === key)
  }

  define(owner: object, key: string | symbol, after: PropertyDescriptor): void {
    const before = Object.getOwnPropertyDescriptor(owner, key)
    this.#patches.push({ owner, key, before, after })
    Object.defineProperty(owner, key, { configurable: true, enumerable: before?.enumerable, ...after })
  }

  /** Replaces a member with what `make` builds from it. */
  wrap(owner: object, key: string, make: (native: Untyped) => unknown): void {
    this.define(owner, key, { value: make(Reflect.get(owner, key)), writable: true })
  }

  undo(): void {
    for (const { owner, key, before, after } of this.#patches.splice(0).reverse()) {
      const current = Object.getOwnPropertyDescriptor(owner, key)
      // Someone has wrapped ours since. Theirs must stay, and ours does nothing without a run.
      if (current?.value !== after.value || current?.get !== after.get) continue
      if (before) Object.defineProperty(owner, key, before)
      else Reflect.deleteProperty(owner, key)
    }
  }
}
