import fs from 'node:fs'
import path from 'node:path'
import zlib from 'node:zlib'

const SYSTEM_FOLDER = '/usr/lib/debug'

/** Opens the file of debug information that a binary names, in one of the places where GDB looks. Gives -1 if it is in none. */
export function openLinkedDebugFile(binary: string, name: string, checksum: number): number {
  const folder = path.dirname(binary)
  // A package may still install under /bin or /lib what the kernel finds under /usr.
  const installed = [folder, folder.replace(/^\/usr\//, '/')].map((each) => SYSTEM_FOLDER + each)
  for (const file of [folder, `${folder}/.debug`, ...installed].map((each) => path.join(each, name))) {
    try {
      // One that was left from another build would give wrong lines.
      if (fs.statSync(file).isFile() && zlib.crc32(fs.readFileSync(file)) === checksum) return fs.openSync(file, 'r')
    } catch {
      // It may be in the next place.
    }
  }
  return -1
}
