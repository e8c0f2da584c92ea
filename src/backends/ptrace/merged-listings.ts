// A run changes copies instead of the real outside files. The kernel's listing of a real folder would therefore still
// have the entries that the run removed, and lack the entries that it created.
import { encodePath } from '../../fs/byte-path.ts'
import { codeOf } from '../../fs/errno.ts'
import type { EntryType } from '../../fs/file-system.ts'
import { tryStat } from '../../fs/real-path.ts'
import type { OutsideView } from '../../sandbox/outside-view.ts'
import type { DescriptorTables } from '../linux/descriptor-tables.ts'
import type { OutsideHandling } from '../linux/outside-calls.ts'
import { readProc } from '../linux/tracees.ts'
import type { StoppedCall } from './stopped-call.ts'

const DIRENT_TYPES: Readonly<Record<EntryType, number>> = {
  fifo: 1,
  'character-device': 2,
  directory: 4,
  'block-device': 6,
  file: 8,
  symlink: 10,
  socket: 12,
}
const NAME_AT = 19

/** Encodes an entry as a `linux_dirent64`. */
function toRecord(
  { name, type, location }: { name: string; type: EntryType; location: string },
  index: number,
): Buffer {
  const bytes = encodePath(name)
  const record = Buffer.alloc(Math.ceil((NAME_AT + bytes.length + 1) / 8) * 8)
  record.writeBigUInt64LE(BigInt(tryStat(location)?.ino ?? 1), 0)
  record.writeBigInt64LE(BigInt(index + 1), 8)
  record.writeUInt16LE(record.length, 16)
  record.writeUInt8(DIRENT_TYPES[type], 18)
  bytes.copy(record, NAME_AT)
  return record
}

/** Answers `getdents64` for real folders in which some entries have been replaced by copies. */
export class MergedListings {
  readonly #view: OutsideView
  readonly #tables: DescriptorTables
  /** These records have not been returned yet. They are keyed by descriptor table, and then by descriptor number. */
  readonly #pending = new WeakMap<object, Map<number, { folder: string; records: Buffer[] }>>()

  constructor(view: OutsideView, tables: DescriptorTables) {
    this.#view = view
    this.#tables = tables
  }

  /** Returns undefined for a call that the kernel can answer. */
  answer(call: StoppedCall): OutsideHandling | undefined {
    if (!this.#view.hasCopies) return undefined
    const table = this.#tables.of(call.tid)
    const fd = call.int(0)
    if (call.name === 'close' || (call.name === 'lseek' && call.long(1) === 0 && call.int(2) === 0))
      this.#pending.get(table)?.delete(fd)
    const folder = call.name === 'getdents64' ? call.pathOfDescriptor(0) : undefined
    if (folder === undefined || !this.#view.holdsCopies(folder)) return undefined
    const listings = this.#pending.get(table) ?? new Map()
    this.#pending.set(table, listings)
    if (listings.get(fd)?.folder !== folder) {
      // If the kernel has already begun this listing, let it finish.
      if (!/^pos:\s*0$/m.test(readProc(call.tid, `fdinfo/${fd}`).toString())) return undefined
      try {
        const dots = ['.', '..'].map((name) => ({ name, type: 'directory' as const, location: `${folder}/${name}` }))
        listings.set(fd, { folder, records: [...dots, ...this.#view.list(folder)].map(toRecord) })
      } catch (error) {
        return { refusal: codeOf(error) }
      }
    }
    return this.#give(call, listings.get(fd).records)
  }

  #give(call: StoppedCall, records: Buffer[]): OutsideHandling {
    let room = call.int(2) >>> 0
    let count = 0
    while (count < records.length && (records[count] as Buffer).length <= room)
      room -= (records[count++] as Buffer).length
    if (count === 0 && records.length > 0) return { refusal: 'EINVAL' }
    const bytes = Buffer.concat(records.splice(0, count))
    call.fill(1, bytes)
    return { result: bytes.length }
  }
}
