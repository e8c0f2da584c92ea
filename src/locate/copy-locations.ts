import type { TraceRecord } from '../faults/trace.ts'
import type { Run } from '../run/run.ts'

function copyOnto(calls: readonly TraceRecord[], twins: readonly TraceRecord[]): void {
  for (const [index, call] of calls.entries()) {
    const twin = twins[index]
    if (twin?.op !== call.op || twin.rule !== call.rule) return
    if (twin.location) call.location = twin.location
    if (twin.context) call.context = { ...call.context, ...twin.context }
    if (twin.runtimeBug) call.runtimeBug = twin.runtimeBug
  }
}

/**
 * A tracer sees system calls, not lines of code. The same module with the same faults under the interposer shows
 * where each fault was met, and whether by one of Node's own bugs. Only what the two runs agree on is taken.
 */
export function copyLocations(run: Run, twin: Run): void {
  if (run.outcome !== twin.outcome) return
  copyOnto(run.faultedCalls, twin.faultedCalls)
  copyOnto(run.descriptors?.stale ?? [], twin.descriptors?.stale ?? [])
  const opensOf = ({ trace }: Run): TraceRecord[] => trace.filter(({ op, error }) => op === 'open' && !error)
  if (opensOf(run).length === opensOf(twin).length) copyOnto(opensOf(run), opensOf(twin))
  for (const write of run.outsideWrites ?? [])
    write.context = twin.outsideWrites?.find(({ path }) => path === write.path)?.context
  run.runtimeBug ??= twin.runtimeBug
  const open = run.descriptors?.open ?? []
  const twins = twin.descriptors?.open ?? []
  for (const [index, descriptor] of open.entries()) {
    const same =
      twins.find(({ path }) => path === descriptor.path) ?? (twins.length === open.length ? twins[index] : undefined)
    Object.assign(descriptor, { stack: same?.stack, runtimeBug: same?.runtimeBug })
  }
}

/** From a run of the same command with the same faults, in which stacks were taken. */
export function copyStacks(run: Run, twin: Run): void {
  copyOnto(run.faultedCalls, twin.faultedCalls)
  run.crashStack = twin.crashStack
  run.notes = twin.notes
}
