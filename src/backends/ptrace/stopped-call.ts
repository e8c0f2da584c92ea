import { FILE_CALLS } from '../linux/call-table.ts'
import type { Field, Syscall } from '../linux/syscall.ts'
import { descriptorsInMessage } from './control-messages.ts'
import { sharedMappingAt } from './mappings.ts'
import { type Registers, type Tracee, toWords } from './tracee.ts'
import { CALL_NUMBERS, REGISTERS } from './x64.ts'

const NAMES: string[] = []
for (const [name, number] of Object.entries(CALL_NUMBERS)) NAMES[number] = name

const IOVEC_BYTES = 16
const IOV_MAX = 1024
const CHUNK = 1 << 20
/** Where each lies in its structure, on any 64-bit processor. */
const FIELDS: Readonly<Record<Field, [offset: number, bytes: number]>> = {
  flags: [0, 4],
  resolve: [16, 4],
  l_type: [0, 2],
  f_bsize: [8, 4],
  f_blocks: [16, 6],
  f_bfree: [24, 6],
  f_bavail: [32, 6],
}

/** The system call at which a thread has stopped. Its arguments stay as they were at the entry. */
export class StoppedCall implements Syscall {
  readonly tid: number
  readonly name: string
  readonly #tracee: Tracee
  readonly #registers: Registers
  #undoShortening: (() => void) | undefined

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

  /** Whether this is the other call made again, as the kernel does after a signal. */
  repeats(other: StoppedCall): boolean {
    const places = [REGISTERS.call, REGISTERS.instruction, REGISTERS.stack, ...REGISTERS.args]
    return places.every(
      (register) => this.#tracee.get(register, this.#registers) === this.#tracee.get(register, other.#registers),
    )
  }

  /** Makes a read or write ask for fewer bytes. */
  shorten(maxBytes: number): void {
    const tracee = this.#tracee
    let length = maxBytes
    let restoreVector: (() => void) | undefined
    if (FILE_CALLS[this.name]?.vector) {
      const lengths = this.#vectorLengths()
      let left = maxBytes
      for (length = 0; length < lengths.length - 1 && (lengths[length] as number) < left; )
        left -= lengths[length++] as number
      const at = this.long(1) + length * IOVEC_BYTES + 8
      const original = toWords(lengths[length++] ?? 0)
      tracee.write(at, toWords(left))
      restoreVector = () => tracee.write(at, original)
    }
    tracee.set(registerOf(2), length)
    tracee.storeRegisters()
    this.#undoShortening = () => {
      restoreVector?.()
      tracee.restore(registerOf(2), this.#registers)
      tracee.storeRegisters()
    }
  }

  /** At the exit: the program may rely on finding its registers and memory as it left them. */
  undoShortening(): void {
    this.#undoShortening?.()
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
