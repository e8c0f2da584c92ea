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

/** The machine's fault, and never the workload's. */
export class NoScratchSpace extends Error {
  constructor(cause: string) {
    super(
      `iofault cannot work in its temporary folder ${temporaryFolder()} (${cause}); free space there, or set TMPDIR to another folder`,
    )
  }
}

const inUse = new Set<string>()

/** A private folder on the real disk, which goes when this process exits if not before. */
export interface Scratch {
  /** For an engine's own files, which the workload must not find in its sandbox. */
  folder: string
  /** An empty directory in `folder`. Its path has no link in it. */
  sandbox: string
  remove(): void
}

/** The system's, even while a function runs in this process with one of its own. */
export function temporaryFolder(): string {
  const folder = path.dirname(os.tmpdir())
  return inUse.has(folder) ? path.dirname(folder) : os.tmpdir()
}

/** For a process that works in this sandbox of another's, and whose `TMPDIR` may lie beside it. */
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

/** Windows keeps a folder for as long as a process has it open, and a killed process takes a moment to go. */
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

/** `isBackup`: it may hold the only copy of a user's files, so it stays if this process is killed. */
export function createScratch({ isBackup = false } = {}): Scratch {
  const folder = makeFolder()
  if (!isBackup) markAsOurs(folder)
  inUse.add(folder)
  const cancel = atExit(() => removeFolder(folder))
  const sandbox = path.join(folder, 'sandbox')
  // A disk hands out the inode numbers that the last run freed. These shift them, so that they are seen to vary.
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

/** Where standard output goes if it is to be a file. The path starts with the sandbox's, and so varies only as that does. */
export const stdoutFileOf = (sandbox: string): string => `${sandbox}.stdout`

/** Where a run's private copies of outside files are, each under its absolute path. */
export const privateFolderOf = (sandbox: string): string => `${sandbox}.private`

/** Opening it for writing marks a checkpoint. */
export const checkpointFileOf = (sandbox: string): string => `${sandbox}.checkpoint`

/** Leaves an empty directory at `sandbox` and no folder beside it, whatever a run made of them. */
export function emptySandbox(sandbox: string): void {
  for (const suffix of ['', ...Object.values(SUFFIXES)])
    if (fs.lstatSync(sandbox + suffix, { throwIfNoEntry: false })) removeFolder(sandbox + suffix)
  realFs.mkdir(sandbox, 0o755)
  realFs.chmod(sandbox, 0o755)
}

/** On memfs, native code and child processes still need these folders to be on the disk. */
export function makeEmptyTwins({ root, beside = [] }: Layout): void {
  for (const name of beside) {
    const twin = toAbsolute(name, { root, beside })
    if (fs.existsSync(twin) && realFs.readdir(twin).length === 0) continue
    removeTree(realFs, twin)
    realFs.mkdir(twin, 0o755)
  }
}

/** A name that is in every path into or through this sandbox, and in no other's. */
export const scratchNameOf = (sandbox: string): string => path.basename(path.dirname(sandbox))
