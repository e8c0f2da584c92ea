import type { HaltChanges } from '../halts/build-tree.ts'
import type { Halt } from '../halts/halt-trees.ts'
import { haltRecordOf } from '../judge/checks/after-halt.ts'
import { INSPECT, type StepResult } from '../judge/trial.ts'
import type { Unfaulted } from '../run/workload.ts'
import type { Assessment } from './assess.ts'
import { type Plan, planSecondHalts } from './plan.ts'
import type { Session } from './session.ts'
import { treeToStartFrom } from './step-trees.ts'

/** A recovery is a recorded run of `inspect` on one crash state, with the trials that halt that run in turn. */
export interface Recovery {
  /** The session's recorded run is the run of `inspect`. Its starting tree and allowed answers are the workload's. */
  session: Session
  plan: Plan
  /** Frees the recorded bytes. */
  remove(): void
}

/** Returns the halts without a finding. A harmful first halt would make every second halt look harmful too. */
function harmlessHalts({ trial, findings }: Assessment): Halt[] {
  const halts = trial.steps[0].disturbance?.halt?.halts ?? []
  return halts.filter((halt) => !findings.some(({ basis }) => basis.fact.halt === halt))
}

/**
 * Returns undefined if there is nothing to halt.
 * `recoveries` is the number of crash states for which the sweep may call this function.
 */
export async function recordRecovery(
  session: Session,
  halted: Assessment,
  recoveries: number,
): Promise<Recovery | undefined> {
  const { executor, reference, scenario } = session
  const halts = harmlessHalts(halted)
  if (halts.length === 0) return undefined
  const request = { step: INSPECT, after: halted.results[0] }
  const { file, store, remove } = executor.newByteLog()
  const recording = { recordsTo: file, locateAll: true, skipsTree: false, traceIsFor: undefined, uncached: true }
  const result = (await executor.executeStep(reference, request, recording)) as StepResult
  const changes = treeToStartFrom(reference, request) as HaltChanges
  const recovered = { ...reference, workload: (scenario.inspect as Unfaulted).type, faultFree: result }
  const record = haltRecordOf(recovered, store, changes)
  if (!record) return void remove()
  const wasRead = (path: string): boolean => result.run.files?.get(path)?.old?.wasRead === true
  const unrecorded = [...new Set([...(reference.halts?.unrecorded ?? []), ...record.unrecorded])]
  return {
    session: {
      ...session,
      // Whatever the scenario's backend, a call of `inspect` lacks a stack only if ptrace recorded it.
      // A rerun under ptrace can then capture the stack.
      can: { ...session.can, nativeStacks: true },
      reference: { ...recovered, halts: { ...record, unrecorded } },
    },
    plan: planSecondHalts(reference, record.history, { start: reference.start, changes, halts, wasRead }, recoveries),
    remove,
  }
}
