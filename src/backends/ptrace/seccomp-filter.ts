import { MAP_SHARED } from '../../fs/linux-flags.ts'
import {
  AT_EMPTY_PATH,
  type CallShape,
  CLONE_IOCTLS,
  FILE_CALLS,
  LOOKUP_CALLS,
  MOVING_CALLS,
  PR_SET_DUMPABLE,
  READ_ONLY_CALLS,
  WATCHED_CALLS,
} from '../linux/call-table.ts'
import { REDIRECTED_CALLS } from '../linux/outside-calls.ts'
import type { Processor } from './processors/processor.ts'

const LOAD = 0x20
const IF_EQUAL = 0x15
const IF_AT_LEAST = 0x35
const IF_ANY_BIT = 0x45
const RETURN = 0x06
const ALLOW = 0x7fff0000
const TRACE = 0x7ff00000
/** A stop has this event message if the call uses another ABI, whose numbers and registers mean other things. */
export const FOREIGN_CALL = 1
/** A call that the tracer has cancelled has this number. */
const NO_CALL = 0xffffffff
const MAP_ANONYMOUS = 0x20
/** Linux ignores this flag, and only the dynamic loader sets it. */
const MAP_DENYWRITE = 0x800

/** These are offsets in `seccomp_data`. */
const NUMBER = 0
const ARCH = 4
const argument = (index: number): number => 16 + 8 * index

type Label = 'allow' | 'trace' | 'foreign' | 'mmap' | 'ioctl' | 'prctl' | `flags in ${number}`
/** A jump goes to a label, or skips a given number of instructions. */
type Jump = Label | number
type Instruction = [code: number, operand: number, ifTrue?: Jump, ifFalse?: Jump]
/** A span covers the call numbers from `from` up to the start of the next span. */
type Span = [from: number, label: Label]

export const INSTRUCTION_BYTES = 8

function spansOf(names: readonly string[], stops: Stops, { callNumbers, foreignCallsFrom }: Processor): Span[] {
  const labels = new Map<number, Label>()
  for (const name of names.filter((each) => each in callNumbers))
    labels.set(callNumbers[name] as number, labelOf(name, stops))
  const spans: Span[] = []
  for (let number = 0, last = Math.max(...labels.keys()); number <= last + 1; number++) {
    const label = labels.get(number) ?? 'allow'
    if (label !== spans.at(-1)?.[1]) spans.push([number, label])
  }
  return foreignCallsFrom ? [...spans, [foreignCallsFrom, 'foreign'], [NO_CALL, 'allow']] : spans
}

/**
 * Builds a binary search over the spans. The kernel runs a new filter on every call number when it installs it, and
 * with a linear list that takes a millisecond.
 */
function search(spans: readonly Span[]): Instruction[] {
  if (spans.length === 1) return []
  const [low, high] = [spans.slice(0, spans.length >> 1), spans.slice(spans.length >> 1)] as [Span[], Span[]]
  const [below, above] = [search(low), search(high)]
  const [[, lowLabel], [from, highLabel]] = [low[0], high[0]] as [Span, Span]
  const test: Instruction = [IF_AT_LEAST, from, above.length ? below.length : highLabel, below.length ? 0 : lowLabel]
  return [test, ...below, ...above]
}

function assemble(lines: readonly (Instruction | Label)[]): Buffer {
  const program: Instruction[] = []
  const labelIndexes = new Map<Label, number>()
  for (const line of lines) {
    if (typeof line === 'string') labelIndexes.set(line, program.length)
    else program.push(line)
  }
  const bytes = Buffer.alloc(program.length * INSTRUCTION_BYTES)
  for (const [index, [code, operand, ifTrue = 0, ifFalse = 0]] of program.entries()) {
    const distance = (jump: Jump): number =>
      typeof jump === 'number' ? jump : (labelIndexes.get(jump) as number) - index - 1
    const at = index * INSTRUCTION_BYTES
    bytes.writeUInt16LE(code, at)
    bytes.writeUInt8(distance(ifTrue), at + 2)
    bytes.writeUInt8(distance(ifFalse), at + 3)
    bytes.writeUInt32LE(operand, at + 4)
  }
  return bytes
}

/**
 * Selects the calls at which a thread stops. `all` stops at every file call. `no-lookups` skips lookups by path and the
 * dynamic loader's mappings. `changes` stops only at calls that can lead to a change.
 */
export type Stops = 'all' | 'no-lookups' | 'changes'

function labelOf(name: string, stops: Stops): Label {
  if (name === 'mmap' || name === 'ioctl' || name === 'prctl') return name
  if (stops === 'changes' && READ_ONLY_CALLS.includes(name)) return 'allow'
  if (stops === 'all' || !LOOKUP_CALLS.includes(name)) return 'trace'
  const { atFlags } = FILE_CALLS[name] as CallShape
  // With an empty path, the call queries a descriptor. That must still be traced, as the descriptor may be closed.
  return atFlags === undefined ? 'allow' : `flags in ${atFlags}`
}

/** Builds a BPF program that stops a thread at the calls that `stops` selects. */
export function seccompFilter(stops: Stops, processor: Processor): Buffer {
  const watched = [...WATCHED_CALLS, ...MOVING_CALLS, ...Object.keys(REDIRECTED_CALLS)]
  const ifEmptyPath = (index: number): (Instruction | Label)[] => [
    `flags in ${index}`,
    [LOAD, argument(index)],
    [IF_ANY_BIT, AT_EMPTY_PATH, 'trace', 'allow'],
  ]
  return assemble([
    [LOAD, ARCH],
    [IF_EQUAL, processor.auditArch, 0, 'foreign'],
    [LOAD, NUMBER],
    ...search(spansOf(watched, stops, processor)),
    ...[2, 3].flatMap(ifEmptyPath),
    'mmap',
    [LOAD, argument(3)],
    [IF_ANY_BIT, MAP_ANONYMOUS, 'allow'],
    [IF_ANY_BIT, MAP_SHARED, 'trace'],
    [IF_ANY_BIT, MAP_DENYWRITE, stops === 'all' ? 'trace' : 'allow', stops === 'changes' ? 'allow' : 'trace'],
    'prctl',
    [LOAD, argument(0)],
    [IF_EQUAL, PR_SET_DUMPABLE, 'trace', 'allow'],
    'ioctl',
    [LOAD, argument(1)],
    ...CLONE_IOCTLS.map((request): Instruction => [IF_EQUAL, request, 'trace']),
    'allow',
    [RETURN, ALLOW],
    'trace',
    [RETURN, TRACE],
    'foreign',
    [RETURN, TRACE | FOREIGN_CALL],
  ])
}
