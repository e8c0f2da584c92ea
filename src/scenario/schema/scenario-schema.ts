import type * as z from 'zod'
import { HALT_KINDS } from '../../judge/finding.ts'
import { BACKENDS } from '../../run/backend.ts'
import { expectSchema, findingKinds } from './expect-schema.ts'
import { argument, flag, mapping, mappingOr, oneOrMore, table, text, word } from './fields.ts'
import { filesSchema } from './files-schema.ts'
import { glob, path } from './paths.ts'
import { count, size, time, version } from './quantities.ts'
import { errno, op, ruleSchema } from './rule-schema.ts'
import { plainProgramSchema, programSchema, runSchema } from './workload-schema.ts'

export const FORMAT_VERSION = 1

export const backend = word('backend', BACKENDS)
export const timeout = time.refine((ms) => ms > 0, 'must be longer than 0')

export const halt = word('halt', HALT_KINDS)

export const outside = word('value', ['allow', 'copy'])

const sweepSchema = mapping({
  halt: halt
    .optional()
    .describe('Check crash consistency: simulate a kill or a power loss at every point, instead of failing calls.'),
  ops: oneOrMore(op).optional().describe('Fail only these calls.'),
  errors: oneOrMore(errno).optional().describe('Inject these errnos instead of the default ones.'),
  depth: count(1, 2)
    .optional()
    .describe('2 also fails each call that the error path makes. With halt, it also interrupts the recovery.'),
  all: flag.optional().describe('Test every call. Default: sample repeated calls.'),
  stdout: flag
    .optional()
    .describe('Fail writes to standard output too. Default: only for a command that changes no file.'),
})

const checksSchema = mapping({
  atomic: oneOrMore(glob, 0)
    .optional()
    .describe('Files that must have either their old content or their complete new content.'),
  volatile: oneOrMore(glob, 0).optional().describe('Paths whose content and existence are not compared.'),
  ignore: findingKinds.optional().describe('Kinds of finding not to report.'),
  strict: flag.optional().describe('Make warnings fail too.'),
  durable: flag
    .optional()
    .describe('Make it an error when a power loss undoes an operation that had reached its checkpoint.'),
  verify: plainProgramSchema
    .optional()
    .describe('A module or command that checks the files after each run, without faults.'),
})

const sandboxSchema = mapping({
  tmp: flag.optional().describe('Makes TMPDIR part of the sandbox, as $TMPDIR/. Default: only in a sweep.'),
  separateTmp: flag
    .optional()
    .describe(
      'Makes $TMPDIR another file system. Default: a sweep tries both, if the workload moves a file out of it.',
    ),
  home: flag.optional().describe('Makes HOME and the XDG folders part of the sandbox, as ~/.'),
  outside: outside
    .optional()
    .describe('With copy, what the workload changes outside the sandbox is changed in a copy. Default: allow.'),
  mounts: table(path, 'outside paths')
    .optional()
    .describe(
      'Outside paths, absolute or relative to the scenario, that are redirected to a folder or file in the sandbox.',
    ),
})

export const scenarioSchema = mapping({
  run: runSchema.describe('The workload: one of copy, module, script and command.'),
  files: filesSchema.optional().describe('The starting tree, on top of fixture. A path ending in / is a directory.'),
  faults: oneOrMore(ruleSchema, 0).optional().describe('Rules that say which calls fail, and how.'),
  expect: expectSchema.optional().describe('What must be true afterwards.'),
  name: text.optional().describe("Default: the file's name."),
  description: text.optional().describe('Any text.'),
  version: version(FORMAT_VERSION).optional().describe('The version of this format.'),
  backend: backend.optional().describe('Default: memfs; for a command, ptrace where it works, else strace.'),
  fixture: oneOrMore(argument, 0).optional().describe('Directories that the sandbox starts from; later ones win.'),
  setup: programSchema.optional().describe('Runs once, without faults. What it leaves is the starting tree.'),
  inspect: programSchema
    .optional()
    .describe('Reads the data as the application would. iofault compares its answer instead of the files.'),
  sandbox: sandboxSchema.optional().describe('What the sandbox holds besides the working directory.'),
  limits: mapping({
    space: size.optional().describe("How much the sandbox's files may grow by in all, before ENOSPC."),
    openFiles: count(0).optional().describe('Regular files open at once, before EMFILE.'),
  })
    .optional()
    .describe('Resource limits to simulate.'),
  checks: checksSchema.optional().describe('Tunes the automatic checks.'),
  sweep: mappingOr(sweepSchema, flag)
    .optional()
    .describe('Fail every call in turn. It cannot be combined with faults.'),
  seed: count(0).optional().describe('Seeds every random choice. Default 1.'),
  timeout: timeout.optional().describe('Real time for one run of the workload. Default 10s.'),
  $schema: text.optional().describe('For editors; iofault ignores it.'),
})

/** A scenario in code has the keys of a scenario file, but `run` may also be a function. */
export type ScenarioInput = z.input<typeof scenarioSchema>

/** A document is a valid scenario in canonical spelling. It is also valid as input. */
export type ScenarioDocument = z.output<typeof scenarioSchema>
