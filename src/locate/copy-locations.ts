import type { TraceRecord } from '../faults/trace.ts'
import type { Run } from '../run/run.ts'

const addressOf = ({ op, path, nth }: TraceRecord): string => `${op} ${nth} ${path}`

/**
 * Pairs calls by op, count and path, because threads and processes may run in another order. Only calls on names that
 * vary are paired by their order.
 */
function copyOnto(calls: readonly TraceRecord[], twins: readonly TraceRecord[]): void {
  const byAddress = new Map(twins.map((twin) => [addressOf(twin), twin]))
  const addresses = new Set(calls.map(addressOf))
  const renamed = twins.filter((twin) => !addresses.has(addressOf(twin))).values()
  for (const call of calls) {
    const twin: TraceRecord | undefined = byAddress.get(addressOf(call)) ?? renamed.next().value
    if (twin?.op !== call.op || twin.rule !== call.rule) return
    if (twin.location) call.location = twin.location
    if (twin.context) call.context = { ...call.context, ...twin.context }
    if (twin.runtimeBug) call.runtimeBug = twin.runtimeBug
  }
}

/**
 * A tracer sees system calls, but not lines of code. A twin run with the same faults shows where each fault was
 * injected. Under the interposer, it also shows whether a fault hit one of Node's own bugs. Details are copied only
 * where the two runs agree.
 */
export function copyLocations(run: Run, twin: Run): void {
  if (run.outcome !== twin.outcome) return
  copyOnto(run.faultedCalls, twin.faultedCalls)
  copyOnto(run.descriptors?.stale ?? [], twin.descriptors?.stale ?? [])
  const opensOf = ({ trace }: Run): TraceRecord[] => trace.filter(({ op, error }) => op === 'open' && !error)
  if (opensOf(run).length === opensOf(twin).length) copyOnto(opensOf(run), opensOf(twin))
  for (const write of run.outsideWrites ?? [])
    write.context = twin.outsideWrites?.find(({ path }) => path === write.path)?.context ?? write.context
  run.runtimeBug ??= twin.runtimeBug
  const open = run.descriptors?.open ?? []
  const twins = twin.descriptors?.open ?? []
  for (const [index, descriptor] of open.entries()) {
    const same =
      twins.find(({ path }) => path === descriptor.path) ?? (twins.length === open.length ? twins[index] : undefined)
    descriptor.stack = same?.stack ?? descriptor.stack
    descriptor.runtimeBug ??= same?.runtimeBug
  }
}

/** `twin` is a run of the same command with the same faults, in which stacks were captured. */
export function copyStacks(run: Run, twin: Run): void {
  copyOnto(run.faultedCalls, twin.faultedCalls)
  run.crashStack = twin.crashStack
  run.notes = twin.notes
}
