import { types } from 'node:util'

type Callable = (...args: unknown[]) => unknown

const ERROR_CLASSES = ['Error', 'TypeError', 'RangeError', 'ReferenceError', 'SyntaxError', 'AggregateError'] as const

const isPlain = (value: unknown): value is object =>
  value instanceof Object && [Object.prototype, Array.prototype].includes(Object.getPrototypeOf(value))

/**
 * Jest runs each test file with its own `Object`, `Array` and `Error`. Values that the library creates would therefore
 * have the wrong type for `toStrictEqual`, `instanceof` and `node:assert`.
 */
export class TestRealm {
  readonly #globals: typeof globalThis

  constructor(globals: typeof globalThis) {
    this.#globals = globals
  }

  /** Calls a function, and converts what it returns, throws, resolves to or rejects with to the test's realm. */
  resultOf(call: () => unknown): unknown {
    const rethrow = (thrown: unknown): never => {
      throw this.#adopt(thrown)
    }
    try {
      const value = call()
      if (!(value instanceof Promise)) return this.#adopt(value)
      return this.#globals.Promise.resolve(value.then((resolved) => this.#adopt(resolved), rethrow))
    } catch (thrown) {
      return rethrow(thrown)
    }
  }

  /** Converts a report in place, because the matchers find its story by the object's identity. */
  #adopt(value: unknown): unknown {
    const isRecord = isPlain(value) && !Array.isArray(value)
    return isRecord ? this.#fill(value, value, new Map()) : this.#convert(value, new Map())
  }

  /** Nested data is copied, since the library may still use the original. */
  #convert(value: unknown, copies: Map<object, object>): unknown {
    if (isPlain(value)) return copies.get(value) ?? this.#fill(Array.isArray(value) ? [] : {}, value, copies)
    if (value instanceof Function) return this.#converting(value as Callable)
    if (!types.isNativeError(value)) return value
    // Node's own errors have an intermediate prototype, whose `constructor` is the built-in class.
    const name = ERROR_CLASSES.find((each) => value.constructor === globalThis[each])
    if (name) Reflect.setPrototypeOf(value, this.#globals[name].prototype)
    return value
  }

  #fill(target: object, source: object, copies: Map<object, object>): object {
    copies.set(source, target)
    for (const key of Reflect.ownKeys(source)) {
      // The value that the test's own function returned stays unchanged.
      if (key === 'result' && target === source) continue
      const property = Reflect.getOwnPropertyDescriptor(source, key) as PropertyDescriptor
      if (property.get) property.get = this.#converting(property.get)
      else if (typeof key === 'string') property.value = this.#convert(property.value, copies)
      Reflect.defineProperty(target, key, property)
    }
    Reflect.setPrototypeOf(target, this.#globals[Array.isArray(source) ? 'Array' : 'Object'].prototype)
    return target
  }

  #converting<Wrapped extends Callable>(wrapped: Wrapped): Wrapped {
    return new Proxy(wrapped, { apply: (_, self, args) => this.resultOf(() => Reflect.apply(wrapped, self, args)) })
  }
}
