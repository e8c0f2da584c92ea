import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import type { Stack } from '../../os/stack-frames.ts'

/** C++ names and Rust's legacy names start with `_Z`. Rust's v0 names start with `_R`. */
const MANGLED = /^_[ZR]/
const TIMEOUT_MS = 10_000

/** Uses the C++ library, which is present because Node needs it. That library does not know Rust's mangling. */
async function byLibrary(names: readonly string[]): Promise<string[]> {
  const { default: koffi } = await import('koffi')
  const owned = koffi.disposable('str')
  const demangle = koffi.load('libstdc++.so.6').func('__cxa_demangle', owned, ['str', 'void *', 'void *', 'void *'])
  return names.map((name) => demangle(name, null, null, null) ?? name)
}

async function byBinutils(names: readonly string[]): Promise<string[]> {
  const { stdout } = await promisify(execFile)('c++filt', ['--no-params', '--no-verbose', ...names], {
    timeout: TIMEOUT_MS,
  })
  return stdout.split('\n')
}

/** Demangles the frames' names in place. A name that no available demangler can read is left as it is. */
export async function demangle(stacks: readonly (Stack | undefined)[]): Promise<void> {
  const frames = stacks.flatMap((stack = []) => stack.filter(({ binary, name }) => binary && MANGLED.test(name)))
  const names = [...new Set(frames.map(({ name }) => name))]
  if (names.length === 0) return
  const readable = await byBinutils(names)
    .catch(() => byLibrary(names))
    .catch(() => names)
  for (const frame of frames) {
    const name = readable[names.indexOf(frame.name)] || frame.name
    Object.assign(frame, { name, location: frame.location.replace(frame.name, () => name) })
  }
}
