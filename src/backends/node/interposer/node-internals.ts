import fs from 'node:fs'
import type { Runtime } from 'node:inspector'
import { createRequire } from 'node:module'

// biome-ignore lint/suspicious/noExplicitAny: Node's bindings have no types, and differ between versions.
export type Untyped = any

export interface NodeInternals {
  /** The object that `process.binding('fs')` gives, and through which all of `node:fs` calls. */
  binding: Untyped
  /** What asks a binding function for a promise, and for a callback. A patched binding is slow to look into. */
  kUsePromises: symbol
  FSReqCallback: Untyped
  dirBinding: Untyped
  spawnSyncBinding: Untyped
  /** The native class behind `fs.watch`. */
  FSEvent: Untyped
  /** From Node 26: hooks that `readFile` and `writeFile` ask before they start a native job. */
  vfsState?: { handlers: object | null }
}

const HANDOVER = Symbol.for('iofault.handover')

/** Reads variables that a built-in module keeps to itself, through an inspector session within this thread. */
function readClosures(wanted: [owner: unknown, names: string[]][]): Record<string, Untyped> {
  const { Session } = createRequire(import.meta.url)('node:inspector') as typeof import('node:inspector')
  const session = new Session()
  // A session on the same thread answers before `post` returns.
  function ask(method: string, params: object): Untyped {
    let answer: { error: Error | null; value: unknown } | undefined
    session.post(method, params, (error, value) => {
      answer = { error, value }
    })
    if (answer?.error) throw answer.error
    return answer?.value
  }
  const propertiesOf = (
    objectId?: string,
  ): { result: Runtime.PropertyDescriptor[]; internalProperties?: Runtime.PropertyDescriptor[] } =>
    ask('Runtime.getProperties', { objectId, ownProperties: true })
  const found: Record<string, Untyped> = {}
  // node:fs is one object in every context of this thread, so a test runner's sandbox does not hide it.
  const handover = `process.getBuiltinModule('fs')[Symbol.for('${HANDOVER.description}')]`
  session.connect()
  try {
    for (const [owner, names] of wanted) {
      Reflect.set(fs, HANDOVER, { owner, found })
      const { objectId } = ask('Runtime.evaluate', { expression: `${handover}.owner` }).result
      const scopes = propertiesOf(objectId).internalProperties?.find(({ name }) => name === '[[Scopes]]')
      const closures = propertiesOf(scopes?.value?.objectId).result.filter(({ value }) =>
        value?.description?.startsWith('Closure'),
      )
      for (const { name, value } of closures.flatMap((closure) => propertiesOf(closure.value?.objectId).result)) {
        if (!names.includes(name)) continue
        const functionDeclaration = `function () { ${handover}.found.${name} = this }`
        ask('Runtime.callFunctionOn', { objectId: value?.objectId, functionDeclaration })
      }
    }
  } finally {
    Reflect.deleteProperty(fs, HANDOVER)
    session.disconnect()
  }
  return found
}

/** Without the warning that `--pending-deprecation` would print into the workload's output. */
function bindingNamed(name: string): Untyped {
  const { noDeprecation } = process
  Reflect.set(process, 'noDeprecation', true)
  try {
    return (process as Untyped).binding(name)
  } finally {
    Reflect.set(process, 'noDeprecation', noDeprecation)
  }
}

let internals: NodeInternals | undefined

export function nodeInternals(): NodeInternals {
  if (internals) return internals
  const cannot = `iofault cannot reach the file system binding of Node ${process.version}; use the ptrace backend`
  try {
    // Functions that nobody replaces, each defined in the module that holds the variables.
    const { dirBinding, vfsState } = readClosures([
      [Reflect.getOwnPropertyDescriptor(fs, 'promises')?.get, ['vfsState']],
      [fs.Dir, ['dirBinding']],
    ])
    if (!dirBinding) throw new Error('the binding behind opendir has moved')
    const { FSEvent } = bindingNamed('fs_event_wrap')
    const binding = bindingNamed('fs')
    internals = {
      binding,
      kUsePromises: binding.kUsePromises,
      FSReqCallback: binding.FSReqCallback,
      spawnSyncBinding: bindingNamed('spawn_sync'),
      FSEvent,
      dirBinding,
      vfsState,
    }
    return internals
  } catch (cause) {
    throw new Error(`${cannot} (${(cause as Error).message})`, { cause })
  }
}
