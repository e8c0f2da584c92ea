import fs from 'node:fs'
import type { Runtime } from 'node:inspector'

// biome-ignore lint/suspicious/noExplicitAny: Node's bindings have no types, and differ between versions.
export type Untyped = any

const HANDOVER = Symbol.for('iofault.handover')

/** Reads a module's private variables, through an inspector session within this thread. */
export function readClosures(wanted: [owner: unknown, names: string[]][]): Record<string, Untyped> {
  const { Session } = process.getBuiltinModule('node:inspector')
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
