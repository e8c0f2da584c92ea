import { type Command, InvalidArgumentError } from 'commander'
import type * as z from 'zod'
import { compareNames } from '../fs/byte-path.ts'
import { portablePath } from '../report/portable.ts'
import { REPORTER_NAMES } from '../report/reporters.ts'
import { BACKENDS, type Backend } from '../run/backend.ts'
import { isInvalid, type ScenarioOrInvalid } from '../scenario/scenario.ts'
import { count } from '../scenario/schema/quantities.ts'
import { errno, op } from '../scenario/schema/rule-schema.ts'
import { backend, outside, type ScenarioDocument, timeout } from '../scenario/schema/scenario-schema.ts'
import type { Shard } from '../sweep/options.ts'
import { HEADINGS } from './help.ts'

/** Several commands share these options. */
export interface Flags {
  backend?: Backend
  outside?: 'allow' | 'copy'
  reporter?: string[]
  trace?: boolean
  seed?: number
  timeout?: number
  jobs?: number
  shard?: Shard
  grep?: string
  save?: string
  strict?: boolean
  baseline?: string
  updateBaseline?: boolean
}

const MAX_JOBS = 256

/** Parses an option's value with the schema of the matching scenario key. */
export function parsedAs<Value>(schema: z.ZodType<Value>): (typed: string) => Value {
  return (typed) => {
    const { data, error } = schema.safeParse(typed)
    if (error)
      throw new InvalidArgumentError(`${error.issues[0]?.message.replace(/^(?=must |needs |is |may )/, 'It ')}`)
    return data
  }
}

export function repeatable<Value>(
  read: (typed: string) => Value,
  separator?: string,
): (typed: string, earlier?: Value[]) => Value[] {
  return (typed, earlier = []) => [...earlier, ...(separator ? typed.split(separator) : [typed]).map(read)]
}

function readShard(typed: string): Shard {
  const [index = 0, total = 0] = /^\d+\/\d+$/.test(typed) ? typed.split('/').map(Number) : []
  if (index < 1 || index > total) throw new InvalidArgumentError('It must be I/N with I from 1 to N, as in 2/4')
  return { index, count: total }
}

export function withReporters(command: Command): Command {
  return command
    .optionsGroup(HEADINGS.reports)
    .option(
      '--reporter <name[=file]>',
      `print or write a report: ${REPORTER_NAMES.join(', ')} (repeatable)`,
      repeatable(String),
    )
}

export function withBaselineFlags(command: Command): Command {
  return command
    .optionsGroup(HEADINGS.baseline)
    .option('--baseline <file>', 'do not fail on the findings that this file lists')
    .option('--update-baseline', "write this run's findings to the baseline file")
}

export function withJobFlags(command: Command): Command {
  return command
    .optionsGroup(HEADINGS.jobs)
    .option(
      '--jobs <number>',
      'how many runs to make at once (default: one for each core)',
      parsedAs(count(1, MAX_JOBS)),
    )
    .option('--shard <i/n>', 'do only part I of N, as in 2/4', readShard)
}

export function withFaultFlags(command: Command): Command {
  return command
    .optionsGroup(HEADINGS.faults)
    .option('--ops <ops>', 'fail only these calls, as in write,close', repeatable(parsedAs(op), ','))
    .option('--errors <errnos>', 'inject these errnos instead of the default ones', repeatable(parsedAs(errno), ','))
}

export function withStrictFlag(command: Command): Command {
  return command.optionsGroup(HEADINGS.checks).option('--strict', 'make warnings fail too')
}

export function withSharedFlags(command: Command): Command {
  command
    .optionsGroup(HEADINGS.workload)
    .option(
      '--grep <pattern>',
      'run only the scenarios whose name contains this text or matches this regular expression',
    )
    .option('--backend <name>', `${BACKENDS.join(', ')} (default: memfs, or ptrace for a program)`, parsedAs(backend))
    .option(
      '--outside <allow|copy>',
      'copy: also test the files that the workload changes outside the sandbox, on copies (default: allow)',
      parsedAs(outside),
    )
    .option('--timeout <time>', 'time limit for each run, as in 30s (default: 10s)', parsedAs(timeout))
    .optionsGroup(HEADINGS.faults)
    .option('--seed <number>', 'seed for every random choice (default: 1)', parsedAs(count(0)))
  withReporters(withStrictFlag(command))
    .option('--trace', 'list the calls that the workload made')
    .option('--save <dir>', 'write a scenario that replays each finding to this folder')
  return withJobFlags(withBaselineFlags(command))
}

export function withOverrides(document: ScenarioDocument, { seed, timeout, strict, outside }: Flags): ScenarioDocument {
  return {
    ...document,
    ...(outside && { sandbox: { ...document.sandbox, outside } }),
    ...(seed !== undefined && { seed }),
    ...(timeout !== undefined && { timeout }),
    ...(strict && { checks: { ...document.checks, strict } }),
  }
}

/** Returns the options that a replay needs in order to behave like this run. */
export function replayFlags({ backend, outside, seed, timeout, strict, baseline }: Flags): string[] {
  const values = { backend, outside, seed, baseline, timeout: timeout === undefined ? undefined : `${timeout}ms` }
  const given = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, String(value)],
  )
  return strict ? [...given, '--strict'] : given
}

/** These options do not change which faults are tried. Any other option, even a newly added one, is assumed to. */
const SAME_WORK: readonly string[] = [
  'backend',
  'reporter',
  'trace',
  'timeout',
  'jobs',
  'shard',
  'save',
  'strict',
  'baseline',
  'updateBaseline',
] satisfies (keyof Flags)[]

/** Returns the options that change which faults are tried, in a canonical spelling and order. */
export function workOptions(flags: Flags): string[] {
  const given = Object.entries(flags).filter(([name]) => !SAME_WORK.includes(name))
  return given
    .toSorted(([a], [b]) => compareNames(a, b))
    .flatMap(([name, values]) =>
      [values].flat().map((value) => {
        if (typeof value === 'boolean') return `--${value ? '' : 'no-'}${name}`
        return `--${name}=${name === 'fixture' ? portablePath(value) : value}`
      }),
    )
}

function asExpression(pattern: string): RegExp | undefined {
  try {
    return new RegExp(pattern, 'i')
  } catch {
    return undefined
  }
}

export function filterByName(scenarios: readonly ScenarioOrInvalid[], grep: string | undefined): ScenarioOrInvalid[] {
  if (grep === undefined) return [...scenarios]
  const expression = asExpression(grep)
  // A file that could not be read is kept, because it may contain the wanted scenario.
  const isUnread = (scenario: ScenarioOrInvalid): boolean =>
    isInvalid(scenario) && scenario.file?.endsWith(scenario.name) === true
  return scenarios.filter(
    (scenario) =>
      isUnread(scenario) || scenario.name.toLowerCase().includes(grep.toLowerCase()) || expression?.test(scenario.name),
  )
}
