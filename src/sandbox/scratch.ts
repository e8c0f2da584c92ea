import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { type Layout, SUFFIXES, toAbsolute } from '../fs/layout.ts'
import { realFs } from '../fs/real-fs.ts'
import { realPathOf } from '../fs/real-path.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import { atExit } from '../os/at-exit.ts'
import { markAsOurs, SCRATCH_PREFIX } from './abandoned-folders.ts'
import { removeTree } from './write-tree.ts'

/** This error is always caused by the machine, and never by the workload. */
export class NoScratchSpace extends Error {
  constructor(cause: string) {
    super(
      `iofault cannot work in its temporary folder ${temporaryFolder()} (${cause}); free space there, or set TMPDIR to another folder`,
    )
  }
}

const inUse = new Set<string>()

/** A scratch is a private folder on the real disk. It is removed when this process exits, at the latest. */
export interface Scratch {
  /** This folder holds an engine's own files, which the workload must not find in its sandbox. */
  folder: string
  /** The sandbox starts as an empty directory in `folder`. Its path contains no links. */
  sandbox: string
  remove(): void
}

/** Returns the system's temporary folder, even while a workload in this process has its own `TMPDIR`. */
export function temporaryFolder(): string {
  const folder = path.dirname(os.tmpdir())
  return inUse.has(folder) ? path.dirname(folder) : os.tmpdir()
}

/** Call it in a process that works in another process's sandbox, since its `TMPDIR` may lie beside that sandbox. */
export const adoptSandbox = (sandbox: string): void => void inUse.add(path.dirname(sandbox))

function makeFolder(): string {
  try {
    return fs.mkdtempSync(path.join(realPathOf(path.resolve(temporaryFolder())), SCRATCH_PREFIX))
  } catch (error) {
    throw new NoScratchSpace((error as Error).message)
  }
}

const RETRIES = 40
const RETRY_MS = 50

/** Windows cannot remove a folder while a process has it open, and a killed process takes a moment to end. */
function removeFolder(folder: string, retries = IS_WINDOWS ? RETRIES : 0): void {
  try {
    removeTree(realFs, folder)
  } catch (error) {
    if (retries === 0) throw error
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS)
    removeFolder(folder, retries - 1)
  }
}

const SHIFTS = 3
let scratches = 0

/** Set `isBackup` if the folder may hold the only copy of a user's files. It then stays if this process is killed. */
export function createScratch({ isBackup = false } = {}): Scratch {
  const folder = makeFolder()
  if (!isBackup) markAsOurs(folder)
  inUse.add(folder)
  const cancel = atExit(() => removeFolder(folder))
  const sandbox = path.join(folder, 'sandbox')
  // A disk reuses the inode numbers that the last run freed.
  // Spare files shift the numbers, so that they count as noise.
  for (let spare = scratches++ % SHIFTS; spare > 0; spare--) fs.writeFileSync(path.join(folder, `spare${spare}`), '')
  emptySandbox(sandbox)
  return {
    folder,
    sandbox,
    remove() {
      removeFolder(folder)
      inUse.delete(folder)
      cancel()
    },
  }
}

/** Names the file for standard output. Its path starts with the sandbox's path, so it varies only as that path does. */
export const stdoutFileOf = (sandbox: string): string => `${sandbox}.stdout`

/** Names the folder for a run's private copies of outside files. Each copy lies under its absolute path. */
export const privateFolderOf = (sandbox: string): string => `${sandbox}.private`

/** Opening this file for writing marks a checkpoint. */
export const checkpointFileOf = (sandbox: string): string => `${sandbox}.checkpoint`

/** Leaves an empty directory at `sandbox` and no folder beside it, whatever a run did to them. */
export function emptySandbox(sandbox: string): void {
  for (const suffix of ['', ...Object.values(SUFFIXES)])
    if (fs.lstatSync(sandbox + suffix, { throwIfNoEntry: false })) removeFolder(sandbox + suffix)
  realFs.mkdir(sandbox, 0o755)
  realFs.chmod(sandbox, 0o755)
}

/** On memfs, native code and child processes still need the folders beside the sandbox to exist on the disk. */
export function makeEmptyTwins({ root, beside = [] }: Layout): void {
  for (const name of beside) {
    const twin = toAbsolute(name, { root, beside })
    if (fs.existsSync(twin) && realFs.readdir(twin).length === 0) continue
    removeTree(realFs, twin)
    realFs.mkdir(twin, 0o755)
  }
}

/** Returns a name that appears in every path into or through this sandbox, and in no other sandbox's paths. */
export const scratchNameOf = (sandbox: string): string => path.basename(path.dirname(sandbox))
