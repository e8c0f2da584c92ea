import fs from 'node:fs'
import { readClosures, type Untyped } from '../../../os/read-closures.ts'

export type { Untyped }

export interface NodeInternals {
  /** The object that `process.binding('fs')` gives, and through which all of `node:fs` calls. */
  binding: Untyped
  /** What asks a binding function for a promise, and for a callback. A patched binding is slow to look into. */
  kUsePromises: symbol
  FSReqCallback: Untyped
  /** The binding's own function, from before any patch. */
  readBuffers: Untyped
  dirBinding: Untyped
  spawnSyncBinding: Untyped
  /** The native class behind `fs.watch`. */
  FSEvent: Untyped
  /** The native class behind a Unix socket. */
  Pipe: Untyped
  /** The class of what `fs.promises.open` gives. Undefined if a mock has hidden it. */
  FileHandle?: Untyped
  /** From Node 26: hooks that `readFile` and `writeFile` ask before they start a native job. */
  vfsState?: { handlers: object | null }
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
