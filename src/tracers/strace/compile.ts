import { globMatcher } from '../../faults/glob.ts'
import { Injector } from '../../faults/injector.ts'
import type { Rule } from '../../faults/rule.ts'
import { errnoNumber } from '../../fs/errno.ts'
import { FILE_CALLS } from '../linux/call-table.ts'
import { cannot } from './expressible.ts'
import { type CallKind, type Recording, SANDBOX } from './recording.ts'
import { isCounting, neverStops, whenFor, whenOfRule } from './when.ts'

/** strace compares each call with every path in turn, and a command line has a limit. */
const MAX_PATHS = 4000

export interface Compiled {
  /** For `-P`, with `SANDBOX` for the sandbox's path. */
  keys: string[]
  /** For `-e inject=`. */
  injections: string[]
  /** Every call of the fault-free run would pass the filter. */
  seesAll: boolean
}

interface Target {
  rule: Rule
  index: number
  effect: string
  matches(kind: CallKind): boolean
  /** The system calls to tamper with. */
  syscalls: string[]
  /** What must pass the filter. */
  keys: string[]
}

function targetOf(rule: Rule, index: number, { kinds }: Recording): Target {
  const matchesPath = globMatcher(rule.path ?? ['**'])
  const matches = ({ counted }: CallKind): boolean =>
    !!counted && rule.op.includes(counted.op) && counted.paths.some(matchesPath)
  const seen = kinds.filter(matches)
  const family = Object.keys(FILE_CALLS).filter((name) => rule.op.some((op) => op === FILE_CALLS[name]?.op))
  // A call that only an error path makes is on a path that is named outright, or used in some other way.
  const named = (rule.path ?? []).filter((glob) => !/[*?[{]/.test(glob)).flatMap((name) => [name, `${SANDBOX}/${name}`])
  const nearby = kinds.filter(({ counted }) => counted?.paths.some(matchesPath))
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

/** Counts by where the intended calls stood in the fault-free run, among those of their thread that pass the filter. */
function whenByPosition(
  syscall: string,
  targets: Target[],
  recording: Recording,
  passes: (kind: CallKind) => boolean,
): string | undefined | null {
  const injector = new Injector(
    targets.map(({ rule }) => rule),
    0,
  )
  const passed = new Map<number, number>()
  const counts = new Set<number>()
  let lastWasHit = false
  for (const index of recording.sequence) {
    const kind = recording.kinds[index] as CallKind
    const isHit = kind.counted !== undefined && injector.decide({ ...kind.counted, bytes: 0 }).rule !== undefined
    if (kind.syscall !== syscall || !passes(kind)) continue
    passed.set(kind.tid, (passed.get(kind.tid) ?? 0) + 1)
    if (isHit) counts.add(passed.get(kind.tid) as number)
    lastWasHit = isHit
  }
  if (counts.size === 0) return null
  return whenFor(
    [...counts].sort((a, b) => a - b),
    lastWasHit && targets.every(({ rule }) => neverStops(rule)),
  )
}

function injectionFor(
  syscall: string,
  targets: Target[],
  recording: Recording,
  passes: (kind: CallKind) => boolean,
): string[] {
  const [first, ...others] = targets as [Target, ...Target[]]
  const rival = others.find(({ effect }) => effect !== first.effect)
  if (rival)
    throw cannot(rival.index, `treat one system call in two ways, and rule ${first.index + 1} needs ${syscall} too`)
  const isMeant = (kind: CallKind): boolean => targets.some(({ matches }) => matches(kind))
  const hasStrangers = recording.kinds.some((kind) => kind.syscall === syscall && passes(kind) && !isMeant(kind))
  const always = `?${syscall}:${first.effect}`
  if (!hasStrangers && !targets.some(({ rule }) => isCounting(rule))) return [always]
  const counters = new Set(recording.kinds.filter(isMeant).map((kind) => `${kind.tid} ${kind.syscall}`))
  const isDirect = !hasStrangers && others.length === 0 && counters.size <= 1
  const when = isDirect ? whenOfRule(first.rule) : whenByPosition(syscall, targets, recording, passes)
  if (when === undefined)
    throw cannot(first.index, `pick these ${syscall} calls: it takes only evenly spaced counts up to 65,534`)
  return when === null ? [] : [`${always}:when=${when}`]
}

/**
 * Turns rules into strace's options. The filter gets the paths that the rules need, and then every other path that
 * no tampered call uses. `aliasesOf` gives the texts that strace adds to its filter along with a key.
 */
export function compile(faults: readonly Rule[], recording: Recording, aliasesOf: (key: string) => string[]): Compiled {
  const targets = faults.map((rule, index) => targetOf(rule, index, recording))
  const tampering = (syscall: string): Target[] => targets.filter(({ syscalls }) => syscalls.includes(syscall))
  const isStranger = (kind: CallKind): boolean =>
    tampering(kind.syscall).length > 0 && !tampering(kind.syscall).some(({ matches }) => matches(kind))
  const harmful = new Set(recording.kinds.filter(isStranger).flatMap(({ keys }) => keys))
  const needed = new Set(targets.flatMap(({ keys }) => keys))
  if (needed.size > MAX_PATHS) throw cannot(0, `watch more than ${MAX_PATHS} paths`)
  const isOurs = (kind: CallKind): boolean =>
    kind.counted !== undefined || kind.keys.some((key) => key.includes(SANDBOX))
  const offered = [...new Set(recording.kinds.filter(isOurs).flatMap(({ keys }) => keys))].slice(0, MAX_PATHS)
  const harmless = offered.filter((key) => !key.startsWith('/') && !aliasesOf(key).some((alias) => harmful.has(alias)))
  // Without any path the filter would be off, and the faults would reach the dynamic loader.
  const keys = [...new Set([...needed, ...harmless, `${SANDBOX}.none`])]
  const filter = new Set(keys.flatMap(aliasesOf))
  const passes = (kind: CallKind): boolean => kind.keys.some((key) => filter.has(key))
  const syscalls = [...new Set(targets.flatMap((target) => target.syscalls))]
  return {
    keys,
    injections: syscalls.flatMap((syscall) => injectionFor(syscall, tampering(syscall), recording, passes)),
    seesAll: recording.kinds.every((kind) => !kind.counted || passes(kind)),
  }
}
