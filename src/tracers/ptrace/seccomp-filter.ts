import { CLONE_IOCTLS, LOOKING_CALLS, WATCHED_CALLS } from '../linux/call-table.ts'
import { AUDIT_ARCH, CALL_NUMBERS, FOREIGN_CALLS_FROM } from './x64.ts'

const LOAD = 0x20
const IF_EQUAL = 0x15
const IF_AT_LEAST = 0x35
const IF_ANY_BIT = 0x45
const RETURN = 0x06
const ALLOW = 0x7fff0000
const TRACE = 0x7ff00000
/** The event message of a stop for a call of another ABI, whose numbers and registers mean other things. */
export const FOREIGN_CALL = 1
const MAP_SHARED = 1
const MAP_ANONYMOUS = 0x20

/** Offsets in `seccomp_data`. */
const NUMBER = 0
const ARCH = 4
const argument = (index: number): number => 16 + 8 * index

type Action = 'allow' | 'trace' | 'foreign'
/** A jump goes to an action, or over so many instructions. */
type Instruction = [code: number, operand: number, ifTrue?: Action | number, ifFalse?: Action | number]

export const INSTRUCTION_BYTES = 8

/** A BPF program that stops a thread only at file calls, or only at those that can lead to a change. */
export function seccompFilter({ skipsLooks }: { skipsLooks: boolean }): Buffer {
  const numberOf = (name: string): number => CALL_NUMBERS[name] as number
  const notAlways = ['mmap', 'ioctl', ...(skipsLooks ? LOOKING_CALLS : [])]
  const always = WATCHED_CALLS.filter((name) => name in CALL_NUMBERS && !notAlways.includes(name))
  const body: Instruction[] = [
    [LOAD, ARCH],
    [IF_EQUAL, AUDIT_ARCH, 0, 'foreign'],
    [LOAD, NUMBER],
    [IF_EQUAL, 0xffffffff, 'allow'],
    [IF_AT_LEAST, FOREIGN_CALLS_FROM, 'foreign'],
    ...always.map((name): Instruction => [IF_EQUAL, numberOf(name), 'trace']),
    [IF_EQUAL, numberOf('mmap'), 0, 3],
    [LOAD, argument(3)],
    [IF_ANY_BIT, MAP_ANONYMOUS, 'allow'],
    [IF_ANY_BIT, MAP_SHARED, 'trace', skipsLooks ? 'allow' : 'trace'],
    [IF_EQUAL, numberOf('ioctl'), 0, 'allow'],
    [LOAD, argument(1)],
    ...CLONE_IOCTLS.map((request): Instruction => [IF_EQUAL, request, 'trace']),
  ]
  const actions: Action[] = ['allow', 'trace', 'foreign']
  const program: Instruction[] = [...body, [RETURN, ALLOW], [RETURN, TRACE], [RETURN, TRACE | FOREIGN_CALL]]
  const bytes = Buffer.alloc(program.length * INSTRUCTION_BYTES)
  for (const [index, [code, operand, ifTrue = 0, ifFalse = 0]] of program.entries()) {
    const distance = (jump: Action | number): number =>
      typeof jump === 'number' ? jump : body.length + actions.indexOf(jump) - index - 1
    const at = index * INSTRUCTION_BYTES
    bytes.writeUInt16LE(code, at)
    bytes.writeUInt8(distance(ifTrue), at + 2)
    bytes.writeUInt8(distance(ifFalse), at + 3)
    bytes.writeUInt32LE(operand, at + 4)
  }
  return bytes
}
