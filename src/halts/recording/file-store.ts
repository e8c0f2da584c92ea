import { constants } from 'node:fs'
import { realFs } from '../../fs/real-fs.ts'
import type { ByteStore } from '../../run/change-log.ts'

/** Keeps a run's written bytes in a file, so that the harness can also read them from another process. */
export class FileStore implements ByteStore {
  readonly #fd: number
  #size = 0
  #failure: unknown

  constructor(file: string) {
    this.#fd = realFs.open(file, constants.O_RDWR | constants.O_CREAT, 0o600)
  }

  append(bytes: Uint8Array): number {
    const start = this.#size
    try {
      for (let at = 0; at < bytes.length; ) at += realFs.write(this.#fd, bytes.subarray(at), start + at)
    } catch (error) {
      this.#failure ??= error
    }
    this.#size += bytes.length
    return start
  }

  read(into: Uint8Array, start: number): void {
    for (let filled = 0; filled < into.length; ) {
      const count = realFs.read(this.#fd, into.subarray(filled), start + filled)
      if (count === 0) throw new Error("the recording of the workload's writes is truncated")
      filled += count
    }
  }

  /**
   * Throws if any bytes could not be stored. `append` never throws, since it runs inside one of the workload's calls.
   */
  close(): void {
    realFs.close(this.#fd)
    if (this.#failure) throw this.#failure
  }
}
