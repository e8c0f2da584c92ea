import { constants } from 'node:fs'
import { codeOf } from '../fs/errno.ts'
import type { FileSystem } from '../fs/file-system.ts'
import { type Layout, toAbsolute } from '../fs/layout.ts'
import type { DiskModel } from './disk-model.ts'
import type { FileContents } from './file-contents.ts'

/** Reads the files themselves, so it suits only an engine that can access the sandbox while the workload runs. */
export function liveContents(fs: FileSystem, layout: Layout, disk: DiskModel): FileContents {
  function read(path: string, start: number, end: number): Uint8Array {
    // Without O_NONBLOCK, a lease on the file would make this open wait for the workload, which is stopped.
    const fd = fs.open(toAbsolute(path, layout), constants.O_RDONLY | constants.O_NONBLOCK, 0)
    try {
      const bytes = Buffer.alloc(end - start)
      for (let filled = 0, count = 1; count > 0 && filled < bytes.length; filled += count)
        count = fs.read(fd, bytes.subarray(filled), start + filled)
      return bytes
    } finally {
      fs.close(fd)
    }
  }
  return {
    read(file, lastPath, start, end) {
      const path = disk.pathOf(file, lastPath)
      try {
        return path === undefined ? undefined : read(path, start, end)
      } catch (error) {
        if (codeOf(error) === undefined) throw error
        return undefined
      }
    },
  }
}
