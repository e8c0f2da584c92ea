import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import {
  activeRuns,
  type BindingCalls,
  interposed,
  isOwnWork,
  ownerOf,
  refusingSandbox,
  withoutInterposer,
} from './dispatch.ts'
import { patchFileHandles } from './file-handles.ts'
import { DIRECTORY_CALLS, OPEN_FILE_HANDLE } from './handles.ts'
import type { InterposedRun } from './interposed-run.ts'
import { watchKernelPaths } from './kernel-paths.ts'
import { hookLibcCalls } from './libc-hook.ts'
import { watchModuleLoader } from './module-loader.ts'
import { COPY_TREE_CALLS } from './natives/copy-tree.ts'
import { patchLoadEnvFile } from './natives/env-file.ts'
import { patchOpenAsBlob } from './natives/file-blob.ts'
import { installJobs, JOB_NAMES } from './natives/jobs.ts'
import { TREE_CALLS } from './natives/trees.ts'
import { WHOLE_FILE_CALLS } from './natives/whole-files.ts'
import { nodeInternals, type Untyped } from './node-internals.ts'
import { MEMBERS_WITHOUT_IO } from './node-versions.ts'
import { Patches } from './patches.ts'
import { PLAIN_CALLS } from './plain-calls.ts'
import { patchReadFileContext } from './read-file-context.ts'
import { readOnCallersDescriptor } from './runtime-bugs.ts'
import { locateStreams } from './stream-locations.ts'
import { watchUnseenIo } from './unseen-io.ts'

const FS_CALLS: BindingCalls = {
  ...PLAIN_CALLS,
  ...WHOLE_FILE_CALLS,
  ...TREE_CALLS,
  ...COPY_TREE_CALLS,
  openFileHandle: OPEN_FILE_HANDLE,
}

function patchBinding(patches: Patches, binding: Untyped, calls: BindingCalls): void {
  for (const [name, member] of Object.entries(binding)) {
    if (typeof member !== 'function' || MEMBERS_WITHOUT_IO.includes(name) || JOB_NAMES.includes(name)) continue
    const call = calls[name]
    patches.wrap(binding, name, (native) => (call ? interposed(name, call, native) : refusingSandbox(name, native)))
  }
}

function install(patches: Patches): void {
  const { binding, dirBinding } = nodeInternals()
  patchBinding(patches, binding, FS_CALLS)
  patchBinding(patches, dirBinding, DIRECTORY_CALLS)
  let hasSeenContext = false
  patches.wrap(binding, 'fstat', (fstat) => (...args: Untyped[]) => {
    const context = args[2]?.context
    if (!hasSeenContext && context && 'isUserFd' in context) {
      hasSeenContext = true
      patchReadFileContext(patches, Object.getPrototypeOf(context))
    }
    readOnCallersDescriptor.active = context?.isUserFd === true
    try {
      return fstat(...args)
    } finally {
      readOnCallersDescriptor.active = false
    }
  })
  patches.wrap(process, 'cwd', (cwd) => () => {
    const cached = cwd()
    return isOwnWork() ? cached : [...activeRuns].reduce((answer, { paths }) => paths.cwdForWorkload(answer), cached)
  })
  patches.wrap(process, 'chdir', (chdir) => (target: unknown) => {
    // graceful-fs has just cleared its cached working directory. Calling `process.cwd()` now would cache the old one.
    const hasCopies = [...activeRuns].some(({ outside }) => outside.view.hasCopies)
    const run = typeof target === 'string' && hasCopies ? ownerOf(target) : undefined
    chdir(run ? withoutInterposer(() => run.locationOf(target as string)) : target)
  })
  installJobs(patches)
  patchOpenAsBlob(patches)
  patchLoadEnvFile(patches)
  hookLibcCalls(patches)
  watchModuleLoader(patches)
  for (const Stream of [fs.ReadStream, fs.WriteStream]) locateStreams(patches, Stream)
  watchKernelPaths(patches)
  patchFileHandles(patches)
  watchUnseenIo(patches)
  syncBuiltinESMExports()
}

const installed = new Patches()
let holders = 0

/**
 * Keeps `node:fs` patched until the returned function is called, which must happen only once. Without a run the patches
 * change nothing.
 */
export function keepInterposerInstalled(): () => void {
  if (holders === 0) install(installed)
  holders++
  return () => {
    if (--holders > 0) return
    installed.undo()
    syncBuiltinESMExports()
  }
}

/** Routes this thread's calls on the sandbox to the run, until the returned function is called. */
export function interpose(run: InterposedRun): () => void {
  const release = keepInterposerInstalled()
  activeRuns.add(run)
  return () => {
    if (activeRuns.delete(run)) release()
  }
}
