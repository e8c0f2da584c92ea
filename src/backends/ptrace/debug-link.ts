import fs from 'node:fs'
import path from 'node:path'
import zlib from 'node:zlib'

const SYSTEM_FOLDER = '/usr/lib/debug'

/** Opens the debug file that a binary names, searching the same folders as GDB. Returns -1 if it is not found. */
export function openLinkedDebugFile(binary: string, name: string, checksum: number): number {
  const folder = path.dirname(binary)
  // A package may still install a binary under /bin or /lib, although the kernel reports its path under /usr.
  const installed = [folder, folder.replace(/^\/usr\//, '/')].map((each) => SYSTEM_FOLDER + each)
  for (const file of [folder, `${folder}/.debug`, ...installed].map((each) => path.join(each, name))) {
    try {
      // A debug file left over from another build would give wrong lines.
      if (fs.statSync(file).isFile() && zlib.crc32(fs.readFileSync(file)) === checksum) return fs.openSync(file, 'r')
    } catch {
      // The file may be in the next folder.
    }
  }
  return -1
}
