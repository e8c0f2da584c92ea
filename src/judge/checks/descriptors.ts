import type { OpenDescriptor } from '../../faults/ledger.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import type { Run } from '../../run/run.ts'
import { type Check, UNCHECKED, withoutMatches } from '../evidence.ts'
import type { Fact, Harm } from '../fact.ts'

/** If the backend saw only some of the descriptors, facts are still reported, but finding none proves nothing. */
function unlessUnseen(found: Fact[], { descriptors }: Run, list: 'open' | 'stale'): ReturnType<Check> {
  return found.length === 0 && (!descriptors || descriptors.partial?.includes(list)) ? UNCHECKED : found
}

export const fdLeak: Check = ({ run, faultFree, noise, workload }) => {
  if (workload === 'command') return []
  const open = run.descriptors?.open ?? []
  const usual = faultFree?.descriptors?.open ?? []
  const globOf = ({ path }: OpenDescriptor): string => noise.names.globOf(path)
  const unusual = withoutMatches(open, usual.map(globOf), globOf)
  // A descriptor that always stays open may have another name now, as when its file's rename failed.
  const locationOf = ({ stack }: OpenDescriptor): string => String(stack?.[0]?.location)
  const renamed = withoutMatches(usual, open.map(globOf), globOf).map(locationOf)
  const leaked = withoutMatches(unusual, renamed, locationOf)
  const found = leaked.map(({ path, stack, runtimeBug, isDir }): Fact => {
    const message = `a ${isDir ? 'Dir' : 'descriptor'} of ${path} was opened and never closed`
    return { path, message, stack, runtimeBug, proof: 'misbehaved', optIn: isDir }
  })
  return unlessUnseen(found, run, 'open')
}

const ALONE = 'the process has one thread and had not reused the descriptor number, so no other file was affected'

function staleCalls(picks: (call: TraceRecord) => boolean, describe: (call: TraceRecord) => string): Check {
  return ({ run, faultFree, noise, workload }) => {
    const keyOf = ({ op, path }: TraceRecord): string => `${op} ${noise.names.globOf(path)}`
    // Programs close ranges of descriptors blindly, so a command is blamed only for the calls that a fault adds.
    const usual = workload === 'command' ? (faultFree?.descriptors?.stale.map(keyOf) ?? []) : []
    const calls = withoutMatches(run.descriptors?.stale.filter(picks) ?? [], usual, keyOf)
    const counts = new Map<string, number>()
    const byLine = new Map<string, Fact>()
    const shared = new Set(calls.filter(({ context }) => !context?.isAlone).map(keyOf))
    for (const call of calls) {
      const { op, path, location } = call
      const nth = (counts.get(keyOf(call)) ?? 0) + 1
      counts.set(keyOf(call), nth)
      const harm: Harm = shared.has(keyOf(call)) ? { proof: 'misbehaved' } : { unproven: ALONE }
      // If there is no fault to point at, the finding points at the call itself.
      const stack = run.faultedCalls.length === 0 ? call.context?.stack : undefined
      const message = describe(call) + (location ? `, at ${location}` : '')
      byLine.set(`${keyOf(call)} ${location}`, { path, message, stack, call: { op, location, nth }, ...harm })
    }
    return unlessUnseen([...byLine.values()], run, 'stale')
  }
}

export const doubleClose = staleCalls(
  ({ op }) => op === 'close',
  ({ path }) => `the descriptor of ${path} was closed a second time`,
)

export const useAfterClose = staleCalls(
  ({ op }) => op !== 'close',
  ({ op, path }) => `the descriptor of ${path} was used for ${op} after its close`,
)
