// Yarn's stand-ins for `node:fs` refuse names that are not UTF-8, ignore some options, cannot sync a `FileHandle`, and
// lose the stack of a call with a callback. This leaves them only the paths that Node itself cannot open.
import fs from 'node:fs'
import Module, { syncBuiltinESMExports } from 'node:module'
import { readClosures, type Untyped } from '../read-closures.ts'

const YARN_PATH = /\.zip[/\\]|[/\\](__virtual__|\$\$virtual)\b/
/** Yarn sets the top byte of the descriptors that it makes up. */
const FIRST_YARN_FD = 2 ** 24

function needsYarn(target: Untyped): boolean {
  if (typeof target === 'number') return target >= FIRST_YARN_FD
  if (typeof target === 'string' || target instanceof URL || Buffer.isBuffer(target)) return YARN_PATH.test(`${target}`)
  // Node's own `FileHandle` has this method.
  return typeof target?.fd === 'number' && !target.getAsyncId
}

/** A function that has the properties of Node's, such as what `util.promisify` looks for. */
function either(nodes: Untyped, yarns: Untyped): unknown {
  const chosen = (...args: unknown[]): unknown => (needsYarn(args[0]) ? yarns : nodes)(...args)
  const native = nodes.native && { native: { value: either(nodes.native, yarns), writable: true, enumerable: true } }
  return Object.defineProperties(chosen, { ...Object.getOwnPropertyDescriptors(nodes), ...native })
}

/** Another package may have wrapped Yarn's function since, as graceful-fs does, and its wrapper must stay. */
const isYarns = (member: Untyped): boolean => member.name.startsWith('bound ') || /\bfake(Fs|Impl)\b/.test(`${member}`)

function restore(owner: Untyped, originals: Record<string, Untyped>): void {
  for (const [name, original] of Object.entries(originals)) {
    if (typeof original === 'function' && typeof owner[name] === 'function' && isYarns(owner[name]))
      owner[name] = either(original, owner[name])
  }
}

export function restoreNodeFs(): void {
  const { opts, open, readFile, writeFile } = readClosures([
    [Reflect.get(Module, 'findPnpApi'), ['opts']],
    [fs.promises.mkdtemp, ['open', 'readFile', 'writeFile']],
  ])
  // The last of Yarn's layers has a copy of `node:fs` from before it was changed.
  let layer = opts?.fakeFs
  while (layer?.baseFs) layer = layer.baseFs
  restore(fs, layer?.realFs ?? {})
  // Yarn keeps no copy of `fs.promises`. These are the functions that give or take a `FileHandle`.
  function appendFile(file: unknown, data: unknown, options?: Untyped): unknown {
    const given = typeof options === 'string' ? { encoding: options } : options
    return writeFile(file, data, { ...given, flag: given?.flag || 'a' })
  }
  if (open && readFile && writeFile) restore(fs.promises, { open, readFile, writeFile, appendFile })
  syncBuiltinESMExports()
}
