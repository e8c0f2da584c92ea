import diagnostics from 'node:diagnostics_channel'
import type { Untyped } from './node-internals.ts'

/** Tracks changes to Node's own objects, so that they can all be undone. */
export class Patches {
  readonly #undoers: (() => void)[] = []

  /** Registers how to undo a change that the caller makes itself. */
  onUndo(undo: () => void): void {
    this.#undoers.push(undo)
  }

  define(owner: object, key: string | symbol, after: PropertyDescriptor): void {
    const before = Object.getOwnPropertyDescriptor(owner, key)
    Object.defineProperty(owner, key, { configurable: true, enumerable: before?.enumerable, ...after })
    this.onUndo(() => {
      const current = Object.getOwnPropertyDescriptor(owner, key)
      // Other code has since wrapped our patch. Its wrapper must stay, and ours does nothing without a run.
      if (current?.value !== after.value || current?.get !== after.get) return
      if (before) Object.defineProperty(owner, key, before)
      else Reflect.deleteProperty(owner, key)
    })
  }

  /** Replaces a member with what `make` builds from it. */
  wrap(owner: object, key: string, make: (native: Untyped) => unknown): void {
    this.define(owner, key, { value: make(Reflect.get(owner, key)), writable: true })
  }

  /** Passes each call of a method to `see` first, which can stop the call by throwing. */
  watch(owner: object, key: string | symbol, see: (args: Untyped[], self: Untyped) => void): void {
    const native = Reflect.get(owner, key)
    function watched(this: unknown, ...args: unknown[]): unknown {
      see(args, this)
      return Reflect.apply(native, this, args)
    }
    this.define(owner, key, { value: watched, writable: true })
  }

  subscribe(channel: string, listener: (message: Untyped) => void): void {
    diagnostics.subscribe(channel, listener)
    this.onUndo(() => diagnostics.unsubscribe(channel, listener))
  }

  undo(): void {
    for (const undo of this.#undoers.splice(0).reverse()) undo()
  }
}
