import { escapeGlob, globMatcher } from '../../faults/glob.ts'
import { Injector } from '../../faults/injector.ts'
import type { Rule } from '../../faults/rule.ts'
import { losesBytes, WritebackErrors } from '../../faults/writeback-errors.ts'
import { errnoNumber } from '../../fs/errno.ts'
import { HOME, TMPDIR, toAbsolute } from '../../fs/layout.ts'
import { FILE_CALLS } from '../linux/call-table.ts'
import { straceCannot } from './check-supported.ts'
import { type CallGroup, type Recording, SANDBOX } from './recording.ts'
import { isCounting, neverStops, whenFor, whenOfRule } from './when.ts'

/** Paths are limited because strace compares each call with every path in turn, and a command line has a size limit. */
const MAX_PATHS = 4000

export interface Compiled {
  /** These paths are passed to `-P`. `SANDBOX` stands for the sandbox's path in them. */
  keys: string[]
  /** These values are passed to `-e inject=`. */
  injections: string[]
  /** If true, every counted call of the fault-free run would pass the filter. */
  seesAll: boolean
}

interface RuleTarget {
  rule: Rule
  index: number
  effect: string
  matches(group: CallGroup): boolean
  /** strace must tamper with these system calls. */
  syscalls: string[]
  /** These paths must pass the filter. */
  keys: string[]
}

function targetOf(rule: Rule, index: number, { groups }: Recording): RuleTarget {
  const matchesPath = globMatcher(rule.path ?? ['**'])
  const matches = ({ counted }: CallGroup): boolean =>
    !!counted && rule.op.includes(counted.op) && counted.paths.some(matchesPath)
  const seen = groups.filter(matches)
  const family = Object.keys(FILE_CALLS).filter((name) => rule.op.some((op) => op === FILE_CALLS[name]?.op))
  // A call that only error handling makes is not in the recording. Its path is either named literally in the rule, or
  // used by some other recorded call.
  const named = (rule.path ?? [])
    .filter((glob) => !/[*?[{]/.test(glob))
    .flatMap((name) => [
      name,
      ...new Set([[], [HOME, TMPDIR] as const].map((beside) => toAbsolute(name, { root: SANDBOX, beside }))),
    ])
  const nearby = groups.filter(({ counted }) => counted?.paths.some(matchesPath))
  return {
    rule,
    index,
    matches,
    effect: rule.error ? `error=${errnoNumber(rule.error)}` : `delay_enter=${Math.ceil((rule.delay ?? 0) * 1000)}`,
    syscalls: [
      ...new Set([...seen.map(({ syscall }) => syscall), ...(seen.length > 0 && isCounting(rule) ? [] : family)]),
    ],
    keys:
      seen.length > 0
        ? seen.flatMap(({ keys }) => keys.slice(0, 1))
        : [...named, ...nearby.flatMap(({ keys }) => keys.slice(0, 1))],
  }
}

/**
 * When a rule fails a writeback, later syncs report that failure, and strace must know those syncs in advance. This
 * finds them in the fault-free run. It returns a rule for each, with the index of the rule that caused the failure.
 */
function laterReports(faults: readonly Rule[], { groups, sequence, flushes }: Recording): [Rule, number][] {
  const injector = new Injector(faults, 0)
  const errors = new WritebackErrors<number>()
  const reports: [Rule, number][] = []
  for (const [position, index] of sequence.entries()) {
    const { counted } = groups[index] as CallGroup
    if (counted?.op !== 'sync' && counted?.op !== 'close') continue
    const { rule, error } = injector.decide({ ...counted, bytes: 0 })
    const { flush, nth: from = 0 } = flushes.get(position) ?? {}
    if (!flush || (error !== undefined && !losesBytes(counted.op, error))) continue
    const cause = error === undefined ? errors.unreported(flush) : undefined
    errors.ended(flush, error === undefined ? undefined : rule)
    if (cause === undefined) continue
    const path = counted.paths.map(escapeGlob)
    reports.push([{ op: ['sync'], path, nth: [{ from, to: from }], error: faults[cause]?.error }, cause])
  }
  return reports
}

/** Pairs the fault-free run with a test of whether a call would pass the path filter. */
interface Filtered {
  recording: Recording
  passes(group: CallGroup): boolean
}

/**
 * Builds `when=` from the positions of the intended calls in the fault-free run. A position counts only the same
 * thread's calls that pass the filter. Returns null if no call is hit, and undefined if `when=` cannot express the
 * positions.
 */
function whenByPosition(
  syscall: string,
  targets: RuleTarget[],
  { recording, passes }: Filtered,
): string | undefined | null {
  const injector = new Injector(
    targets.map(({ rule }) => rule),
    0,
  )
  const passed = new Map<number, number>()
  const counts = new Set<number>()
  let lastWasHit = false
  for (const index of recording.sequence) {
    const group = recording.groups[index] as CallGroup
    const isHit = group.counted !== undefined && injector.decide({ ...group.counted, bytes: 0 }).rule !== undefined
    if (group.syscall !== syscall || !passes(group)) continue
    passed.set(group.tid, (passed.get(group.tid) ?? 0) + 1)
    if (isHit) counts.add(passed.get(group.tid) as number)
    lastWasHit = isHit
  }
  if (counts.size === 0) return null
  return whenFor(
    [...counts].sort((a, b) => a - b),
    lastWasHit && targets.every(({ rule }) => neverStops(rule)),
  )
}

function injectionFor(syscall: string, targets: RuleTarget[], { recording, passes }: Filtered): string[] {
  const [first, ...others] = targets as [RuleTarget, ...RuleTarget[]]
  const conflicting = others.find(({ effect }) => effect !== first.effect)
  if (conflicting)
    throw straceCannot(
      conflicting.index,
      `give one system call two different faults, and rule ${first.index + 1} needs ${syscall} too`,
    )
  const isMeant = (group: CallGroup): boolean => targets.some(({ matches }) => matches(group))
  const hasUnintended = recording.groups.some((group) => group.syscall === syscall && passes(group) && !isMeant(group))
  const always = `?${syscall}:${first.effect}`
  if (!hasUnintended && !targets.some(({ rule }) => isCounting(rule))) return [always]
  const counters = new Set(recording.groups.filter(isMeant).map((group) => `${group.tid} ${group.syscall}`))
  const isDirect = !hasUnintended && others.length === 0 && counters.size <= 1
  const when = isDirect ? whenOfRule(first.rule) : whenByPosition(syscall, targets, { recording, passes })
  if (when === undefined)
    throw straceCannot(
      first.index,
      `select these ${syscall} calls: it supports only evenly spaced call numbers up to 65,534`,
    )
  return when === null ? [] : [`${always}:when=${when}`]
}

/**
 * Turns rules into strace's options. The filter gets the paths that the rules need, and also every other path that adds
 * no unintended fault. `aliasesOf` returns the paths that strace adds to its filter along with a key.
 */
export function compile(faults: readonly Rule[], recording: Recording, aliasesOf: (key: string) => string[]): Compiled {
  if (recording.asksForAio) throw straceCannot(undefined, 'inject faults into a program that calls io_setup')
  const targets = [
    ...faults.map((rule, index) => targetOf(rule, index, recording)),
    ...laterReports(faults, recording).map(([rule, index]) => targetOf(rule, index, recording)),
  ]
  const tampering = (syscall: string): RuleTarget[] => targets.filter(({ syscalls }) => syscalls.includes(syscall))
  const isUnintended = (group: CallGroup): boolean =>
    tampering(group.syscall).length > 0 && !tampering(group.syscall).some(({ matches }) => matches(group))
  const harmful = new Set(recording.groups.filter(isUnintended).flatMap(({ keys }) => keys))
  const needed = new Set(targets.flatMap(({ keys }) => keys))
  if (needed.size > MAX_PATHS) throw straceCannot(0, `watch more than ${MAX_PATHS} paths`)
  const isOurs = (group: CallGroup): boolean =>
    group.counted !== undefined || group.keys.some((key) => key.includes(SANDBOX))
  const offered = [...new Set(recording.groups.filter(isOurs).flatMap(({ keys }) => keys))].slice(0, MAX_PATHS)
  const harmless = offered.filter((key) => !key.startsWith('/') && !aliasesOf(key).some((alias) => harmful.has(alias)))
  // Without any path the filter would be off, and the faults would reach the dynamic loader.
  const keys = [...new Set([...needed, ...harmless, `${SANDBOX}.none`])]
  const filter = new Set(keys.flatMap(aliasesOf))
  const passes = (group: CallGroup): boolean => group.keys.some((key) => filter.has(key))
  const syscalls = [...new Set(targets.flatMap((target) => target.syscalls))]
  return {
    keys,
    injections: syscalls.flatMap((syscall) => injectionFor(syscall, tampering(syscall), { recording, passes })),
    seesAll: recording.groups.every((group) => !group.counted || passes(group)),
  }
}
