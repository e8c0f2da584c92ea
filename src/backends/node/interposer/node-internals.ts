import fs from 'node:fs'
import { readClosures, type Untyped } from '../../../os/read-closures.ts'

export type { Untyped }

export interface NodeInternals {
  /** All of `node:fs` calls through this object, which `process.binding('fs')` returns. */
  binding: Untyped
  /**
   * `kUsePromises` asks a binding function for a promise, and an `FSReqCallback` for a callback. Both are cached here,
   * because property lookups on a patched binding are slow.
   */
  kUsePromises: symbol
  FSReqCallback: Untyped
  /** This is the binding's original function, saved before any patch. */
  readBuffers: Untyped
  dirBinding: Untyped
  spawnSyncBinding: Untyped
  /** `fs.watch` is built on this native class. */
  FSEvent: Untyped
  /** A Unix socket is built on this native class. */
  Pipe: Untyped
  /** `fs.promises.open` returns an instance of this class. It is undefined if a mock has hidden it. */
  FileHandle?: Untyped
  /** From Node 26, `readFile` and `writeFile` consult these hooks before they start a native job. */
  vfsState?: { handlers: object | null }
}

/** Gets a binding without the warning that `--pending-deprecation` would print into the workload's output. */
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
    // Nobody replaces these functions, and each is defined in the module that holds the wanted variable.
    const { dirBinding, vfsState, FileHandle } = readClosures([
      [Reflect.getOwnPropertyDescriptor(fs, 'promises')?.get, ['vfsState']],
      [fs.Dir, ['dirBinding']],
      [fs.promises.lchown, ['FileHandle']],
    ])
    if (!dirBinding) throw new Error('this version of Node implements opendir in a way that iofault does not know')
    const { FSEvent } = bindingNamed('fs_event_wrap')
    const binding = bindingNamed('fs')
    internals = {
      binding,
      kUsePromises: binding.kUsePromises,
      FSReqCallback: binding.FSReqCallback,
      readBuffers: binding.readBuffers,
      spawnSyncBinding: bindingNamed('spawn_sync'),
      FSEvent,
      Pipe: bindingNamed('pipe_wrap').Pipe,
      FileHandle,
      dirBinding,
      vfsState,
    }
    return internals
  } catch (cause) {
    throw new Error(`${cannot} (${(cause as Error).message})`, { cause })
  }
}
