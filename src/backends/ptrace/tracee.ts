import fs from 'node:fs'
import path from 'node:path'
import { decodePath, toNodePath } from '../../fs/byte-path.ts'
import { codeOf } from '../../fs/errno.ts'
import { readProc } from '../linux/tracees.ts'
import { libc, PTRACE, vectorOver } from './libc.ts'
import { processor, REGISTERS } from './processors/current.ts'

const WORD = 2 ** 32
const PATH_MAX = 4096
/** Every path is read into this buffer, since allocating a new one would cost more than the read. */
const TEXT = Buffer.alloc(PATH_MAX)
const NOT_UTF8 = '\ufffd'
const REMOVED = ' (deleted)'
const NT_PRSTATUS = 1
const CALL_NUMBER = new Int32Array(new ArrayBuffer(4))
const CALL_VECTOR = vectorOver(CALL_NUMBER)
/** This call number makes the kernel skip the call. */
export const NO_CALL = -1

export type Registers = ArrayLike<number>

/**
 * Accesses a stopped thread's registers and memory. The thread can be killed at any time, and reads then return
 * nothing.
 */
export class Tracee {
  readonly tid: number
  readonly #halves = new Int32Array(REGISTERS.count * 2)
  readonly #vector = vectorOver(this.#halves)
  #memory: number | undefined

  constructor(tid: number) {
    this.tid = tid
  }

  loadRegisters(): boolean {
    return libc.ptraceInto(PTRACE.GETREGSET, this.tid, NT_PRSTATUS, this.#vector) >= 0
  }

  storeRegisters(): void {
    libc.ptraceInto(PTRACE.SETREGSET, this.tid, NT_PRSTATUS, this.#vector)
  }

  /** Copies the registers as they were last loaded. Each is stored as two 32-bit halves, to avoid BigInts. */
  snapshot(): Registers {
    // A typed array of this size would be allocated outside the heap, at many times the cost.
    const copy = new Array<number>(this.#halves.length)
    for (let index = 0; index < copy.length; index++) copy[index] = this.#halves[index] as number
    return copy
  }

  get(register: number, halves: Registers = this.#halves): number {
    return (halves[register * 2 + 1] as number) * WORD + ((halves[register * 2] as number) >>> 0)
  }

  set(register: number, value: number): void {
    this.#halves[register * 2] = value % WORD
    this.#halves[register * 2 + 1] = Math.floor(value / WORD)
  }

  /** At a call's entry, chooses the call that the kernel will make. `storeRegisters` must follow. */
  setCall(number: number): void {
    CALL_NUMBER[0] = number
    if (processor.callRegisterSet) libc.ptraceInto(PTRACE.SETREGSET, this.tid, processor.callRegisterSet, CALL_VECTOR)
    else this.set(REGISTERS.call, number)
  }

  /** At a call's exit, makes the thread run the instruction of the call once more. */
  rewind(): void {
    this.set(REGISTERS.instruction, this.get(REGISTERS.instruction) - processor.instructionBytes)
    this.storeRegisters()
  }

  /** Restores all 64 bits of a register, which `get` and `set` cannot do exactly. */
  restore(register: number, snapshot: Registers): void {
    for (const half of [register * 2, register * 2 + 1]) this.#halves[half] = snapshot[half] as number
  }

  resume(request: number, signal = 0): void {
    libc.ptrace(request, this.tid, 0, signal)
  }

  eventMessage(): number {
    const message = new Int32Array(2)
    libc.ptraceInto(PTRACE.GETEVENTMSG, this.tid, 0, message)
    return message[0] as number
  }

  /** Returns fewer than `length` bytes if only part of the range is mapped. */
  read(address: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length)
    return bytes.subarray(0, this.#readInto(bytes, address, length))
  }

  write(address: number, bytes: Uint8Array): void {
    this.#withMemory((fd) => fs.writeSync(fd, bytes, 0, bytes.length, address))
  }

  readText(address: number): string | undefined {
    for (const length of [256, PATH_MAX]) {
      const count = this.#readInto(TEXT, address, length)
      const end = TEXT.indexOf(0)
      if (end < 0 || end >= count) continue
      const text = TEXT.toString('utf8', 0, end)
      return text.includes(NOT_UTF8) ? decodePath(TEXT.subarray(0, end)) : text
    }
    return undefined
  }

  /** Returns the target of a link under `/proc/TID`, such as `cwd` or `fd/3`. */
  link(name: string): string | undefined {
    try {
      const link = `/proc/${this.tid}/${name}`
      const target = decodePath(fs.readlinkSync(link, 'buffer'))
      // The kernel adds this suffix to the path of a removed file, but a real name can also end with it.
      const isRemoved = target.endsWith(REMOVED) && !fs.existsSync(toNodePath(target))
      return isRemoved ? target.slice(0, -REMOVED.length) : target
    } catch {
      return undefined
    }
  }

  /** Returns the name by which the program was started, such as `sh` even where that is a link to `dash`. */
  programName(): string | undefined {
    const [first = ''] = readProc(this.tid, 'cmdline').toString().split('\0')
    // A server may have overwritten its arguments with a status line.
    const program = path.isAbsolute(first) && fs.existsSync(first) ? first : first.replace(/:? .*/s, '')
    return path.basename(program) || undefined
  }

  /** Call this when the thread's memory has been replaced by `exec`, or is gone. */
  forgetMemory(): void {
    if (this.#memory !== undefined) fs.closeSync(this.#memory)
    this.#memory = undefined
  }

  #readInto(bytes: Buffer, address: number, length: number): number {
    return address > 0 ? this.#withMemory((fd) => fs.readSync(fd, bytes, 0, length, address)) : 0
  }

  #withMemory(use: (fd: number) => number): number {
    try {
      this.#memory ??= fs.openSync(`/proc/${this.tid}/mem`, 'r+')
      return use(this.#memory)
    } catch (error) {
      if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'EPERM') return 0
      throw new Error('a process has made its memory unreadable, so its calls cannot be followed', { cause: error })
    }
  }
}

export function toWords(...values: (number | bigint)[]): Buffer {
  return Buffer.from(BigInt64Array.from(values, BigInt).buffer)
}
