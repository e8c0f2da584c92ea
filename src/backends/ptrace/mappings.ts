import { decodePath } from '../../fs/byte-path.ts'
import { readProc } from '../linux/tracees.ts'

const SHARED_FILE = /^([\da-f]+)-([\da-f]+) ...s ([\da-f]+) \S+ \d+ +(\/[^\n]*)/gm

/** Reads the mappings from `/proc`, so that the tracer need not follow `munmap`, `mremap` and `fork`. */
export function sharedMappingAt(tid: number, address: number): { path: string; offset: number } | undefined {
  const maps = decodePath(readProc(tid, 'maps'))
  for (const [, ...fields] of maps.matchAll(SHARED_FILE)) {
    const [start = 0, end = 0, offset = 0] = fields.map((hex) => Number.parseInt(hex, 16))
    if (address < start || address >= end) continue
    const path = (fields[3] as string).replaceAll('\\012', '\n').replace(/ \(deleted\)$/, '')
    return { path, offset: offset + address - start }
  }
  return undefined
}
