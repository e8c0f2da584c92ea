import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { realFs } from '../fs/real-fs.ts'
import { atExit } from '../os/at-exit.ts'
import { removeTree } from './write-tree.ts'

/** A private folder on the real disk, which goes when this process exits if not before. */
export interface Scratch {
  /** For an engine's own files, which the workload must not find in its sandbox. */
  folder: string
  /** An empty directory in `folder`. Its path has no link in it. */
  sandbox: string
  remove(): void
}

const SHIFTS = 3
let scratches = 0

export function createScratch(): Scratch {
  const folder = fs.mkdtempSync(path.join(fs.realpathSync(os.tmpdir()), 'iofault-'))
  const cancel = atExit(() => removeTree(realFs, folder))
  const sandbox = path.join(folder, 'sandbox')
  // A disk hands out the inode numbers that the last run freed. These shift them, so that they are seen to vary.
  for (let spare = scratches++ % SHIFTS; spare > 0; spare--) fs.writeFileSync(path.join(folder, `spare${spare}`), '')
  emptySandbox(sandbox)
  return {
    folder,
    sandbox,
    remove() {
      removeTree(realFs, folder)
      cancel()
    },
  }
}

/** Where standard output goes if it is to be a file. The path starts with the sandbox's, and so varies only as that does. */
export const stdoutFileOf = (sandbox: string): string => `${sandbox}.stdout`

/** Leaves an empty directory at `sandbox`, whatever a run made of it. */
export function emptySandbox(sandbox: string): void {
  removeTree(realFs, sandbox)
  realFs.mkdir(sandbox, 0o755)
  realFs.chmod(sandbox, 0o755)
}

/** A name that is in every path into or through this sandbox, and in no other's. */
export const scratchNameOf = (sandbox: string): string => path.basename(path.dirname(sandbox))
