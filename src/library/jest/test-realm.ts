import { types } from 'node:util'

type Callable = (...args: unknown[]) => unknown

const ERROR_CLASSES = ['Error', 'TypeError', 'RangeError', 'ReferenceError', 'SyntaxError', 'AggregateError'] as const

const isPlain = (value: unknown): value is object =>
  value instanceof Object && [Object.prototype, Array.prototype].includes(Object.getPrototypeOf(value))

/**
 * Jest runs a test file with an `Object`, `Array` and `Error` of its own. To `toStrictEqual`, `instanceof` and
 * `node:assert`, what is made with ours is of another type.
 */
export class TestRealm {
  readonly #globals: typeof globalThis

  constructor(globals: typeof globalThis) {
    this.#globals = globals
  }

  /** Makes what a call returns or throws, now or by a promise, the test's own. */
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

  /** A report stays the same object, by which the matchers find its story. */
  #adopt(value: unknown): unknown {
    const isRecord = isPlain(value) && !Array.isArray(value)
    return isRecord ? this.#fill(value, value, new Map()) : this.#convert(value, new Map())
  }

  /** Inner data is copied, since the library may hold it too. */
  #convert(value: unknown, copies: Map<object, object>): unknown {
    if (isPlain(value)) return copies.get(value) ?? this.#fill(Array.isArray(value) ? [] : {}, value, copies)
    if (value instanceof Function) return this.#converting(value as Callable)
    if (!types.isNativeError(value)) return value
    // Node's own errors have a prototype in between, which names the built-in class as their constructor.
    const name = ERROR_CLASSES.find((each) => value.constructor === globalThis[each])
    if (name) Reflect.setPrototypeOf(value, this.#globals[name].prototype)
    return value
  }

  #fill(target: object, source: object, copies: Map<object, object>): object {
    copies.set(source, target)
    for (const key of Reflect.ownKeys(source)) {
      // What the test's own function returned is handed back untouched.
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
