import { encodePath } from '../../fs/byte-path.ts'
import { FILE_CALLS } from '../linux/call-table.ts'
import type { Field, Syscall } from '../linux/syscall.ts'
import { descriptorsInMessage } from './control-messages.ts'
import { sharedMappingAt } from './mappings.ts'
import { processor, REGISTERS } from './processors/current.ts'
import { type Registers, type Tracee, toWords } from './tracee.ts'

const NAMES: string[] = []
for (const [name, number] of Object.entries(processor.callNumbers)) NAMES[number] = name

const IOVEC_BYTES = 16
const IOV_MAX = 1024
const CHUNK = 1 << 20
/**
 * The area fits two paths of maximum length. The stack cannot be used for them, because a goroutine's stack may end a
 * few hundred bytes further on.
 */
const PATH_AREA_BYTES = 8192
const PROT_READ_WRITE = 3
const MAP_PRIVATE_ANONYMOUS = 0x22
const OPEN_HOW_BYTES = 24
/** Each field has the same position in its structure on every 64-bit processor. */
const FIELDS: Readonly<Record<Field, [offset: number, bytes: number]>> = {
  flags: [0, 4],
  resolve: [16, 4],
  l_type: [0, 2],
  f_bsize: [8, 4],
  f_blocks: [16, 6],
  f_bfree: [24, 6],
  f_bavail: [32, 6],
}

/** Represents the system call at which a thread has stopped. Its arguments keep the values that they had at entry. */
export class StoppedCall implements Syscall {
  readonly tid: number
  readonly name: string
  readonly #tracee: Tracee
  readonly #registers: Registers
  #restoreVector: (() => void) | undefined
  #isChanged = false

  constructor(tracee: Tracee) {
    this.tid = tracee.tid
    this.name = NAMES[tracee.get(REGISTERS.call)] ?? 'unknown'
    this.#tracee = tracee
    this.#registers = tracee.snapshot()
  }

  int(index: number): number {
    return this.#registers[registerOf(index) * 2] as number
  }

  long(index: number): number {
    return this.#tracee.get(registerOf(index), this.#registers)
  }

  text(index: number): string | undefined {
    return this.#tracee.readText(this.long(index))
  }

  field(index: number, name: Field): number {
    const [offset, length] = FIELDS[name]
    const bytes = this.#tracee.read(this.long(index) + offset, length)
    return bytes.length === length ? bytes.readUIntLE(0, length) : 0
  }

  setField(index: number, name: Field, value: number): void {
    this.#tracee.write(this.long(index) + FIELDS[name][0], toWords(value))
  }

  /** Writes to the buffer that an argument points to. */
  fill(index: number, bytes: Uint8Array): void {
    this.#tracee.write(this.long(index), bytes)
  }

  mappingAt(index: number): { path: string; offset: number } | undefined {
    return sharedMappingAt(this.tid, this.long(index))
  }

  passedDescriptors(index: number): number[] {
    return descriptorsInMessage(this.#tracee, this.long(index))
  }

  vectorBytes(): number {
    return this.#vectorLengths().reduce((sum, length) => sum + length, 0)
  }

  *data(): Iterable<Uint8Array> {
    const addressOf = (index: number): number =>
      Number(this.#tracee.read(this.long(1) + index * IOVEC_BYTES, 8).readBigUInt64LE())
    const buffers: [address: number, length: number][] = FILE_CALLS[this.name]?.vector
      ? this.#vectorLengths().map((length, index) => [addressOf(index), length])
      : [[this.long(1), this.long(2)]]
    for (const [address, length] of buffers)
      for (let at = 0; at < length; at += CHUNK) yield this.#tracee.read(address + at, Math.min(CHUNK, length - at))
  }

  pathOfDescriptor(index: number): string | undefined {
    return this.#tracee.link(`fd/${this.int(index)}`)
  }

  workingDirectory(): string | undefined {
    return this.#tracee.link('cwd')
  }

  /** Returns true if this call is a restart of `other`, as the kernel makes after a signal. */
  repeats(other: StoppedCall): boolean {
    const registers = [REGISTERS.call, REGISTERS.instruction, REGISTERS.stack, ...REGISTERS.args]
    return registers.every(
      (register) => this.#tracee.get(register, this.#registers) === this.#tracee.get(register, other.#registers),
    )
  }

  /** Makes a read or write ask for fewer bytes. */
  shorten(maxBytes: number): void {
    const tracee = this.#tracee
    let length = maxBytes
    if (FILE_CALLS[this.name]?.vector) {
      const lengths = this.#vectorLengths()
      let left = maxBytes
      for (length = 0; length < lengths.length - 1 && (lengths[length] as number) < left; )
        left -= lengths[length++] as number
      const at = this.long(1) + length * IOVEC_BYTES + 8
      const original = toWords(lengths[length++] ?? 0)
      tracee.write(at, toWords(left))
      this.#restoreVector = () => tracee.write(at, original)
    }
    tracee.set(registerOf(2), length)
    tracee.storeRegisters()
    this.#isChanged = true
  }

  /** Makes the thread map `PATH_AREA_BYTES` of memory instead of this call. `repeatLater` must follow at the exit. */
  mapPathArea(): void {
    const tracee = this.#tracee
    tracee.setCall(processor.callNumbers.mmap as number)
    for (const [index, value] of [0, PATH_AREA_BYTES, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0].entries())
      tracee.set(registerOf(index), value)
    tracee.storeRegisters()
  }

  /** Makes the thread run this call next. Call it at the exit of the call that was made instead. */
  repeatLater(): void {
    const tracee = this.#tracee
    for (const register of REGISTERS.args) tracee.restore(register, this.#registers)
    tracee.set(REGISTERS.number, tracee.get(REGISTERS.call, this.#registers))
    tracee.rewind()
  }

  /**
   * Replaces the call's paths with new ones, which are written to the thread's `area`. Returns false if they do not
   * fit.
   */
  redirect(paths: readonly [index: number, path: string][], area: number): boolean {
    const operands = paths.map(([index, path]): [number, Buffer] => [index, encodePath(`${path}\0`)])
    // Clear the restrictions in `resolve`, which would forbid the new path because it is absolute.
    if (this.name === 'openat2')
      operands.push([2, Buffer.from(this.#tracee.read(this.long(2), OPEN_HOW_BYTES)).fill(0, FIELDS.resolve[0])])
    if (operands.reduce((sum, [, bytes]) => sum + bytes.length, 0) > PATH_AREA_BYTES) return false
    let at = area
    for (const [index, bytes] of operands) {
      this.#tracee.write(at, bytes)
      this.#tracee.set(registerOf(index), at)
      at += bytes.length
    }
    if (this.name === 'openat2') this.#tracee.set(registerOf(3), OPEN_HOW_BYTES)
    this.#tracee.storeRegisters()
    this.#isChanged = true
    return true
  }

  /**
   * Restores the arguments at the call's exit, since the program may rely on its registers and memory being unchanged.
   */
  undoChanges(): void {
    if (!this.#isChanged) return
    this.#restoreVector?.()
    for (const register of REGISTERS.args)
      if (register !== REGISTERS.result) this.#tracee.restore(register, this.#registers)
    this.#tracee.storeRegisters()
  }

  #vectorLengths(): number[] {
    const count = Math.min(Math.max(0, this.int(2)), IOV_MAX)
    const bytes = this.#tracee.read(this.long(1), count * IOVEC_BYTES)
    return Array.from({ length: Math.floor(bytes.length / IOVEC_BYTES) }, (_, at) =>
      Number(bytes.readBigUInt64LE(at * IOVEC_BYTES + 8)),
    )
  }
}

function registerOf(argument: number): number {
  return REGISTERS.args[argument] as number
}
