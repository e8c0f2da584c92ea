import type * as z from 'zod'
import { METADATA_OPS, type MetadataOp } from '../../copy-stack/throttle/throttle.ts'
import { STOP_SIGNALS, type WorkloadFunction } from '../../run/workload.ts'
import { Problem } from '../problem.ts'
import { anyData, argument, field, flag, mapping, mappingOr, table, text, textOf, word } from './fields.ts'
import { path } from './paths.ts'
import { count, rate, size } from './quantities.ts'

const MAX_CHUNK = 1 << 30

const cap = count(0).optional().describe('The most such calls in flight at once.')
const caps = mapping(Object.fromEntries(METADATA_OPS.map((op) => [op, cap])) as Record<MetadataOp, typeof cap>)

const copy = mapping({
  from: path.describe('The file, link or tree to copy.'),
  to: path.describe('The path that becomes the copy.'),
  chunkSize: size
    .refine((bytes) => bytes >= 1 && bytes <= MAX_CHUNK, 'must be from 1 byte up to the limit of 1GiB')
    .optional()
    .describe('Size of each read and write, and of one I/O token. Default 64KiB.'),
  maxOpenFiles: count(2).optional().describe('Most descriptors held at once. Default 64.'),
  opsPerSecond: rate.optional().describe('The most entries to copy per second.'),
  iops: rate.optional().describe('The most chunks to copy per second.'),
  maxInFlight: mapping({
    source: caps.optional().describe('Caps for calls on the source.'),
    destination: caps.optional().describe('Caps for calls on the destination.'),
  })
    .optional()
    .describe('Caps for each side and metadata call.'),
  overwrite: flag.optional().describe('Replace existing destination files. Default: fail with EEXIST.'),
  failEarly: flag.optional().describe('Stop at the first failure. Default: copy the other entries.'),
  sync: flag.optional().describe('Sync each file before closing it.'),
  atomic: flag.optional().describe('Write a temporary file, sync, close, rename, and sync the directory.'),
  preserve: flag.optional().describe('Keep modes and times.'),
  retries: count(0).optional().describe('How often a failed read or write is tried again.'),
})

const command = field<string | string[], string | readonly string[]>(
  { type: ['string', 'boolean', 'array'] },
  (input) => {
    const words = [input].flat().map((item, index) => {
      const { data, error } = argument.safeParse(item)
      if (error) throw new Problem(`${error.issues[0]?.message}; put quotes around it`, { key: [index] })
      return data
    })
    if (!words[0]?.trim()) throw new Problem('may not be empty')
    return Array.isArray(input) ? words : words[0]
  },
)

const programKeys = {
  module: argument.optional().describe('A JavaScript or TypeScript file, relative to the scenario.'),
  script: argument.optional().describe('A Node script, relative to the scenario. Its exit status is the outcome.'),
  export: text.optional().describe("The module's function to call. Default: default."),
  args: anyData.optional().describe("Passed to the module's function. For a script, its list of arguments."),
  command: command.optional().describe('A string for sh -c, or an argument list.'),
  env: table(argument, 'names of variables').optional().describe('More environment variables.'),
  stdin: text.optional().describe('The standard input of a command or script.'),
}

const GOES_ONLY_WITH = {
  client: ['script', 'command'],
  export: ['module'],
  args: ['module', 'script'],
  env: ['module', 'script', 'command'],
  stdin: ['command', 'script'],
}

function exactlyOne(...kinds: string[]): (workload: object, context: z.RefinementCtx) => void {
  return (workload, context) => {
    const given = kinds.filter((kind) => kind in workload)
    const refuse = (message: string, ...path: string[]): void => context.addIssue({ code: 'custom', message, path })
    if (given.length !== 1) refuse(`takes exactly one of ${kinds.join(', ')}`)
    for (const [key, suited] of Object.entries(GOES_ONLY_WITH)) {
      if (given.length === 1 && key in workload && !suited.includes(given[0] as string))
        refuse(`${key} goes only with ${suited.join(' or ')}`, key)
    }
  }
}

/** In code, a function may be given instead of the mapping. */
function functionInsteadOf(kinds: string): z.ZodType<WorkloadFunction, WorkloadFunction> {
  return field({ not: {} }, (input) => {
    if (typeof input === 'function') return input as WorkloadFunction
    throw new Problem(`must be a mapping with one of ${kinds}`)
  })
}

export const plainProgramSchema = mapping(programKeys).superRefine(exactlyOne('module', 'script', 'command'))

const readyText = field<string>({ type: ['string', 'number'] }, (input) => {
  if (textOf(input).trim() === '') throw new Problem('may not be empty')
  return textOf(input)
})

const ready = mapping({
  stdout: readyText.optional().describe('Text that the server prints, on either stream.'),
  file: path.optional().describe('A file or socket that the server makes in the sandbox.'),
}).refine((given) => Object.keys(given).length === 1, 'takes exactly one of stdout, file')

const SHORT_SIGNALS = Object.fromEntries(STOP_SIGNALS.map((name) => [name.slice('SIG'.length), name]))

const serverKeys = {
  client: plainProgramSchema
    .optional()
    .describe('Makes this a server. The client starts once that is ready, and gets no faults.'),
  ready: ready.optional().describe('When the server is ready. Default: once $IOFAULT_PORT accepts a connection.'),
  stop: word('signal', STOP_SIGNALS, SHORT_SIGNALS)
    .optional()
    .describe('The signal that ends the server. Default SIGTERM.'),
}

function needsClient(workload: object, context: z.RefinementCtx): void {
  for (const key of ['ready', 'stop'].filter((each) => each in workload && !('client' in workload)))
    context.addIssue({ code: 'custom', message: `${key} is for a server, so give a client too`, path: [key] })
}

export const runSchema = mappingOr(
  mapping({ copy: copy.optional().describe('The built-in throttled copy.'), ...programKeys, ...serverKeys })
    .superRefine(exactlyOne('copy', 'module', 'script', 'command'))
    .superRefine(needsClient),
  functionInsteadOf('copy, module, script, command'),
)

/** `setup` and `inspect` use this schema. */
export const programSchema = mappingOr(
  mapping({ ...programKeys, ...serverKeys })
    .superRefine(exactlyOne('module', 'script', 'command'))
    .superRefine(needsClient),
  functionInsteadOf('module, script, command'),
)
