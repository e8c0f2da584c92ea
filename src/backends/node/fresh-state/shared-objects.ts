import { Patches } from '../interposer/patches.ts'

type Key = string | symbol

interface Saved {
  properties: Map<Key, PropertyDescriptor>
  /** Says whether a key is neither saved nor restored. */
  isSkipped(key: Key): boolean
}

/** An emitter's listeners are restored through its methods instead, because those also stop signal handlers. */
export const holdsListeners = (key: Key): boolean => key === '_events' || key === '_eventsCount'

const { defineProperty, getOwnPropertyDescriptor, deleteProperty, getPrototypeOf, ownKeys } = Reflect

const isPlain = (value: unknown): value is object =>
  typeof value === 'object' &&
  value !== null &&
  (Array.isArray(value) || [null, Object.prototype].includes(getPrototypeOf(value)))

const isClass = (value: unknown): value is { prototype?: object } =>
  typeof value === 'function' && /^[A-Z]/.test(value.name)

const isSame = (a: PropertyDescriptor, b: PropertyDescriptor | undefined): boolean =>
  b !== undefined && Object.is(a.value, b.value) && a.get === b.get && a.set === b.set && a.writable === b.writable

/** Saves and restores the properties of objects that outlive a run, such as `fs` and `process`. */
export class SharedObjects {
  readonly #saved = new Map<object, Saved>()

  /** Packages mark what they patch with properties that cannot be deleted, so this keeps new ones configurable. */
  constructor() {
    const loosen = (owner: object, key: string, wanted: PropertyDescriptor): PropertyDescriptor =>
      this.#saved.has(owner) && getOwnPropertyDescriptor(owner, key)?.configurable !== false
        ? Object.create(wanted, { configurable: { value: true } })
        : wanted
    const patches = new Patches()
    for (const api of [Object, Reflect]) {
      patches.wrap(
        api,
        'defineProperty',
        (native) => (owner: object, key: string, wanted: PropertyDescriptor) =>
          native(owner, key, loosen(owner, key, wanted)),
      )
    }
  }

  /** Saves the object's current properties, unless it is already saved. */
  save(owner: object, isSkipped: Saved['isSkipped'] = holdsListeners): void {
    if (this.#saved.has(owner)) return
    const keys = ownKeys(owner).filter((key) => !isSkipped(key))
    const properties = new Map(keys.map((key) => [key, getOwnPropertyDescriptor(owner, key) as PropertyDescriptor]))
    this.#saved.set(owner, { properties, isSkipped })
  }

  /** Also saves the classes and plain objects that the object holds. Getters are not read, since many load a module. */
  saveWithMembers(owner: object, isSkipped: Saved['isSkipped'] = holdsListeners): void {
    if (this.#saved.has(owner)) return
    this.save(owner, isSkipped)
    for (const { value } of this.#saved.get(owner)?.properties.values() ?? []) {
      if (isPlain(value) || isClass(value)) this.save(value)
      if (isClass(value) && value.prototype) this.save(value.prototype)
    }
    if (isClass(owner) && owner.prototype) this.save(owner.prototype)
  }

  /** Returns the objects that had changed, or undefined if one cannot be restored, such as a frozen object. */
  restore(): Set<object> | undefined {
    const changed = new Set<object>()
    for (const [owner, { properties, isSkipped }] of this.#saved) {
      for (const [key, before] of properties) {
        if (isSame(before, getOwnPropertyDescriptor(owner, key))) continue
        changed.add(owner)
        if (!defineProperty(owner, key, before)) return undefined
      }
      for (const key of ownKeys(owner)) {
        if (properties.has(key) || isSkipped(key)) continue
        changed.add(owner)
        if (!deleteProperty(owner, key)) return undefined
      }
    }
    return changed
  }
}
