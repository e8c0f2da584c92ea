import { shareProcess } from './share-process.ts'
import { TestRealm } from './test-realm.ts'

/** Makes the library's functions, which run outside Jest's sandbox, act as if they had been loaded into it. */
export function forTestRealm<Exports extends object>(exported: Exports, globals: typeof globalThis): Exports {
  const realm = new TestRealm(globals)
  const { process: copy } = globals
  function apply(target: () => unknown, self: unknown, args: unknown[]): unknown {
    const stopSharing = shareProcess(copy)
    let value: unknown
    try {
      return realm.resultOf(() => {
        value = Reflect.apply(target, self, args)
        return value instanceof Promise ? value.finally(stopSharing) : value
      })
    } finally {
      if (!(value instanceof Promise)) stopSharing()
    }
  }
  const wrap = (value: unknown): unknown => (typeof value === 'function' ? new Proxy(value, { apply }) : value)
  return Object.fromEntries(Object.entries(exported).map(([name, value]) => [name, wrap(value)])) as Exports
}
