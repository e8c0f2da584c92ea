import type { HaltChanges } from '../halts/build-tree.ts'
import type { Halt } from '../halts/halt-trees.ts'
import { haltRecordOf } from '../judge/checks/after-halt.ts'
import { INSPECT, type StepResult } from '../judge/trial.ts'
import type { Unfaulted } from '../run/workload.ts'
import type { Assessment } from './assess.ts'
import { type Plan, planSecondHalts } from './plan.ts'
import type { Session } from './session.ts'
import { treeToStartFrom } from './step-trees.ts'

/** What `inspect` changed in the tree of one halt, and the trials that halt it in its turn. */
export interface Recovery {
  /** Its recorded run is that of `inspect`. Its starting tree and its allowed answers are still the workload's. */
  session: Session
  plan: Plan
  /** Frees the record. */
  remove(): void
}

/** A halt that does harm by itself would make every second halt look harmful too. */
function harmlessHalts({ trial, findings }: Assessment): Halt[] {
  const halts = trial.steps[0].disturbance?.halt?.halts ?? []
  return halts.filter((halt) => !findings.some(({ basis }) => basis.fact.halt === halt))
}

/** Undefined if there is nothing to halt. `recoveries` is how many trees the sweep may ask this for. */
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
      can: { ...session.can, nativeStacks: true },
      reference: { ...recovered, halts: { ...record, unrecorded } },
    },
    plan: planSecondHalts(reference, record.history, { start: reference.start, changes, halts, wasRead }, recoveries),
    remove,
  }
}
