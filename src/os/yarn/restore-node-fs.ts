// Yarn's replacements for `node:fs` refuse names that are not UTF-8, ignore some options, cannot sync a `FileHandle`,
// and lose the stack of a call with a callback. This module uses them only for paths that Node itself cannot open.
import fs from 'node:fs'
import Module, { syncBuiltinESMExports } from 'node:module'
import { readClosures, type Untyped } from '../read-closures.ts'

const YARN_PATH = /\.zip[/\\]|[/\\](__virtual__|\$\$virtual)\b/
/** Yarn sets the top byte of the descriptors that it makes up. */
const FIRST_YARN_FD = 2 ** 24

function needsYarn(target: Untyped): boolean {
  if (typeof target === 'number') return target >= FIRST_YARN_FD
  if (typeof target === 'string' || target instanceof URL || Buffer.isBuffer(target)) return YARN_PATH.test(`${target}`)
  // Node's own `FileHandle` has `getAsyncId`, and Yarn's does not.
  return typeof target?.fd === 'number' && !target.getAsyncId
}

/**
 * Returns a function that calls Node's or Yarn's version, depending on its first argument. It has the properties of
 * Node's version, such as those that `util.promisify` reads.
 */
function either(nodeVersion: Untyped, yarnVersion: Untyped): unknown {
  const chosen = (...args: unknown[]): unknown => (needsYarn(args[0]) ? yarnVersion : nodeVersion)(...args)
  const native = nodeVersion.native && {
    native: { value: either(nodeVersion.native, yarnVersion), writable: true, enumerable: true },
  }
  return Object.defineProperties(chosen, { ...Object.getOwnPropertyDescriptors(nodeVersion), ...native })
}

/** Recognizes Yarn's own functions. If a package such as graceful-fs has since wrapped one, its wrapper must stay. */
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
  // Yarn keeps no copy of `fs.promises`, so only the functions that return or take a `FileHandle` are restored.
  function appendFile(file: unknown, data: unknown, options?: Untyped): unknown {
    const given = typeof options === 'string' ? { encoding: options } : options
    return writeFile(file, data, { ...given, flag: given?.flag || 'a' })
  }
  if (open && readFile && writeFile) restore(fs.promises, { open, readFile, writeFile, appendFile })
  syncBuiltinESMExports()
}
