import { encodePath } from '../../fs/byte-path.ts'
import { type Layout, toAbsolute } from '../../fs/layout.ts'
import { orNothing } from '../../fs/or-nothing.ts'
import { realFs } from '../../fs/real-fs.ts'
import type { Lookups } from '../linux/call-paths.ts'
import type { Syscall } from '../linux/syscall.ts'
import { lastErrno, libc } from './libc.ts'

const ONE_BYTE = Buffer.alloc(1)

/** Caches path lookups. Asking the kernel about each folder of each path would be most of the cost of a stop. */
export class LookupCache implements Lookups {
  lastMissing: string | undefined
  readonly #layout: Layout
  /**
   * These entries exist and are not symbolic links. A missing entry is never cached, since any process may create it.
   */
  readonly #plainEntries = new Set<string>()
  readonly #workingDirectories = new Map<number, string | undefined>()

  constructor(layout: Layout) {
    this.#layout = layout
  }

  readonly readLink = (relative: string): string | undefined => {
    this.lastMissing = undefined
    if (this.#plainEntries.has(relative)) return undefined
    const path = toAbsolute(relative, this.#layout)
    // Node's own calls would build an error or a `Stats` object, which takes longer than the system call does.
    if (libc.readlink(encodePath(`${path}\0`), ONE_BYTE, 1) >= 0) return orNothing(() => realFs.readlink(path))
    const error = lastErrno()
    if (error === 'EINVAL') this.#plainEntries.add(relative)
    if (error === 'ENOENT') this.lastMissing = relative
    return undefined
  }

  workingDirectoryOf(call: Syscall): string | undefined {
    const directory = this.#workingDirectories.get(call.tid) ?? call.workingDirectory()
    this.#workingDirectories.set(call.tid, directory)
    return directory
  }

  clear(): void {
    this.#plainEntries.clear()
    this.#workingDirectories.clear()
  }
}
