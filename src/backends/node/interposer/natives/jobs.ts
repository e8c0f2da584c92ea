import { constants as bufferConstants } from 'node:buffer'
import fsp from 'node:fs/promises'
import { fileURLToPath } from 'node:url'
import type { FileSystem } from '../../../../fs/file-system.ts'
import { bytesOf, pathArgument, shownPath } from '../binding-values.ts'
import { activeRuns, guardianOf, ownerOf, performInBackground } from '../dispatch.ts'
import type { InterposedRun } from '../interposed-run.ts'
import { useAndClose } from '../libuv/libuv.ts'
import { asStep, FinalError } from '../libuv/uv-error.ts'
import { nodeInternals, type Untyped } from '../node-internals.ts'
import { READ_JOB_WANTS_REGULAR_FILE } from '../node-versions.ts'
import type { Patches } from '../patches.ts'
import { copyTreeInBackground } from './copy-tree.ts'
import { readToEnd, writeWhole } from './whole-files.ts'

const { readFile, writeFile } = fsp
const UNKNOWN_SIZE_CHUNK = 64 * 1024
const MAX_FILE = Math.min(bufferConstants.MAX_LENGTH, 2 ** 31 - 1)

function withFile<Value>(
  uv: FileSystem,
  { path, flags, mode }: { path: string; flags: number; mode: number },
  use: (fd: number) => Value,
): Value {
  const fd = asStep('open', shownPath(path), () => uv.open(path, flags, mode))
  return asStep('close', undefined, () => useAndClose(uv, fd, () => use(fd)))
}

function readSized(uv: FileSystem, fd: number, size: number, chunkSize: number): Buffer {
  if (size > MAX_FILE) {
    const error = new RangeError(`File size (${size}) is greater than 2 GiB`)
    throw new FinalError(Object.assign(error, { code: 'ERR_FS_FILE_TOO_LARGE' }))
  }
  const buffer = Buffer.allocUnsafeSlow(size)
  let filled = 0
  for (let count = 1; count > 0 && filled < size; filled += count) {
    count = uv.read(fd, buffer.subarray(filled, filled + chunkSize), null)
  }
  return buffer.subarray(0, filled)
}

/** For each class, `paths` counts its leading path arguments. `work` returns what `ondone` gets after the error. */
const JOBS: Record<string, { paths: number; work(run: InterposedRun, ...args: Untyped[]): unknown[] }> = {
  ReadFileJob: {
    paths: 1,
    work: ({ uv }, path: string, flags: number, chunkSize: number) =>
      withFile(uv, { path, flags, mode: 0o666 }, (fd) => {
        const { type, size } = asStep('fstat', shownPath(path), () => uv.stat(fd, true))
        const read = (): Buffer =>
          type === 'file' && size > 0 ? readSized(uv, fd, size, chunkSize) : readToEnd(uv, fd, UNKNOWN_SIZE_CHUNK)
        // Node reads these files by their descriptor after the job, so a read error has no path.
        const isHandedBack = type === 'file' ? size > chunkSize : READ_JOB_WANTS_REGULAR_FILE
        return [asStep('read', isHandedBack ? undefined : shownPath(path), read), -1, size]
      }),
  },
  WriteFileJob: {
    paths: 1,
    work: ({ uv }, path: string, flags: number, mode: number, data: ArrayBufferView) =>
      withFile(uv, { path, flags, mode }, (fd) => {
        asStep('write', undefined, () => writeWhole(uv, fd, bytesOf(data)))
        return []
      }),
  },
  CpDirJob: { paths: 2, work: copyTreeInBackground },
}

export const JOB_NAMES: readonly string[] = Object.keys(JOBS)

function replaceJob(patches: Patches, name: string, { paths, work }: (typeof JOBS)[string]): void {
  const { binding } = nodeInternals()
  // A sandbox's path gets here only if the job was created through a reference that we could not replace.
  // From Node 26.15, `run` is not given the path, so such a job can no longer be refused.
  patches.watch(binding[name].prototype, 'run', ([path]) => {
    const run = ownerOf(path)
    if (run) throw run.refuse(`starts the native ${name}`)
  })
  const construct = (Native: Untyped, args: Untyped[]): object => {
    const run = args.slice(0, paths).map(ownerOf).find(Boolean) ?? guardianOf(name, args)
    if (!run) return new Native(...args)
    const operands = args.map((arg, index) => (index < paths ? pathArgument(arg) : arg))
    return {
      run(this: Untyped) {
        performInBackground(run, { syscall: name, work: () => work(run, ...operands) }, ({ value, error }) =>
          this.ondone(error ?? null, ...((value as unknown[] | undefined) ?? [])),
        )
      },
    }
  }
  patches.wrap(binding, name, (Native) => new Proxy(Native, { construct }))
}

/**
 * The callback forms of `readFile` and `writeFile` hold their job classes in variables that cannot be replaced. They
 * consult a table of hooks first, though. Our hooks send the call through `fs.promises`, whose jobs can be replaced.
 */
function redirectCallbackJobs(patches: Patches, state: { handlers: object | null }): void {
  let theirs = state.handlers
  let isRedirecting = false
  const redirect =
    (name: string, viaPromises: Untyped) =>
    (path: unknown, ...rest: unknown[]) => {
      // A write outside the sandbox must be seen too.
      const isWatched = name === 'writeFile' && [...activeRuns].some((run) => run.isOwnCode())
      const isOurs =
        typeof path !== 'number' && (isWatched || ownerOf(path instanceof URL ? fileURLToPath(path) : path))
      if (!isOurs) return theirs ? Reflect.get(theirs, name).call(theirs, path, ...rest) : undefined
      isRedirecting = true
      try {
        return viaPromises(path, ...rest)
      } finally {
        isRedirecting = false
      }
    }
  const ours: Record<string | symbol, unknown> = {
    readFile: redirect('readFile', readFile),
    writeFile: redirect('writeFile', writeFile),
  }
  const decline = (): undefined => undefined
  const hooks = new Proxy({}, { get: (_, name) => ours[name] ?? (theirs ? Reflect.get(theirs, name) : decline) })
  patches.define(state, 'handlers', {
    get: () => (isRedirecting ? theirs : hooks),
    set(handlers) {
      theirs = handlers
    },
  })
}

/** From Node 26, some asynchronous calls do all their system calls in one native job. */
export function installJobs(patches: Patches): void {
  const { binding, vfsState } = nodeInternals()
  for (const [name, job] of Object.entries(JOBS)) if (binding[name]) replaceJob(patches, name, job)
  if (binding.WriteFileJob && vfsState) redirectCallbackJobs(patches, vfsState)
}
