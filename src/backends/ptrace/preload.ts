// The tracer adds the announcer to each Node process as it starts. That works whatever the parent did to the
// environment, and programs other than Node never see the change.
import path from 'node:path'
import { encodePath } from '../../fs/byte-path.ts'
import { bundledEntry } from '../../os/bundled-entry.ts'
import { SCRATCH_VARIABLE } from '../../workloads/announcement.ts'
import { REGISTERS } from './processors/current.ts'
import { type Tracee, toWords } from './tracee.ts'

const WORD_BYTES = 8
const STACK_ALIGNMENT = 16
const OPTIONS = 'NODE_OPTIONS='

export const isNode = (tracee: Tracee): boolean => /^node(js)?[-\d.]*$/.test(path.basename(tracee.link('exe') ?? ''))

/**
 * Reads a new process's stack: argc, and then argv, the environment and the auxiliary vector. Each of the three lists
 * ends in a zero.
 */
function startingWords(tracee: Tracee, stack: number): { words: bigint[]; variables: [from: number, to: number] } {
  const words: bigint[] = []
  const next = (): bigint => {
    words.push(tracee.read(stack + words.length * WORD_BYTES, WORD_BYTES).readBigInt64LE())
    return words.at(-1) as bigint
  }
  next()
  while (next());
  const from = words.length
  while (next());
  const to = words.length - 1
  while ([next(), next()][0]);
  return { words, variables: [from, to] }
}

/**
 * Writes a new argv and environment below the old ones on the stack. The process must not have run any instruction yet.
 */
export function preloadAnnouncer(tracee: Tracee, scratchName: string): void {
  if (!tracee.loadRegisters()) return
  const stack = tracee.get(REGISTERS.stack)
  const { words, variables } = startingWords(tracee, stack)
  const all = words.slice(...variables).map((address) => ({ address, text: tracee.readText(Number(address)) }))
  const theirs = all.find(({ text }) => text?.startsWith(OPTIONS))?.text?.slice(OPTIONS.length) ?? ''
  const ours = `--require "${bundledEntry('announcer').replace(/["\\]/g, '\\$&')}"`
  const added = [`${OPTIONS}${ours} ${theirs.replace(ours, '')}`, `${SCRATCH_VARIABLE}=${scratchName}`]
  const kept = all.filter(({ text }) => !text?.startsWith(OPTIONS) && !text?.startsWith(`${SCRATCH_VARIABLE}=`))
  let top = stack
  const push = (bytes: Uint8Array): number => {
    top = Math.floor((top - bytes.length) / STACK_ALIGNMENT) * STACK_ALIGNMENT
    tracee.write(top, bytes)
    return top
  }
  const addresses = [...kept.map(({ address }) => address), ...added.map((text) => push(encodePath(`${text}\0`)))]
  tracee.set(
    REGISTERS.stack,
    push(toWords(...words.slice(0, variables[0]), ...addresses, ...words.slice(variables[1]))),
  )
  tracee.storeRegisters()
}
