import fs from 'node:fs'
import { decodePath } from '../../fs/byte-path.ts'

const SHARED_FILE = /^([\da-f]+)-([\da-f]+) ...s ([\da-f]+) \S+ \d+ +(\/[^\n]*)/gm

/** Asked of the kernel, which spares following `munmap`, `mremap` and `fork`. */
export function sharedMappingAt(tid: number, address: number): { path: string; offset: number } | undefined {
  let maps: string
  try {
    maps = decodePath(fs.readFileSync(`/proc/${tid}/maps`))
  } catch {
    // The thread has been killed.
    return undefined
  }
  for (const [, ...fields] of maps.matchAll(SHARED_FILE)) {
    const [start = 0, end = 0, offset = 0] = fields.map((hex) => Number.parseInt(hex, 16))
    if (address < start || address >= end) continue
    const path = (fields[3] as string).replaceAll('\\012', '\n').replace(/ \(deleted\)$/, '')
    return { path, offset: offset + address - start }
  }
  return undefined
}
