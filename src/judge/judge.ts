// The judge is stage 4, and decides what a trial showed. It is pure, so if it needs another run, it asks for that step.

import { whereItOccurs } from '../faults/in-practice.ts'
import { writeRule } from '../faults/rule.ts'
import type { TraceRecord } from '../faults/trace.ts'
import type { HaltTree } from '../halts/halt-trees.ts'
import { groupBy } from '../run/group-by.ts'
import type { Run } from '../run/run.ts'
import { CHECKS, CHECKS_OF_A_TEST } from './all-checks.ts'
import { checkAfterHalt } from './checks/after-halt.ts'
import { byCriteria, trueFirst } from './criteria.ts'
import { crashedOrHung, type Evidence, evidenceOf, harmfulCalls, UNCHECKED } from './evidence.ts'
import type { Fact } from './fact.ts'
import { FINDING_KINDS, type Finding, type FindingKind } from './finding.ts'
import { isKnown, type Signature } from './known-findings.ts'
import { likeliestFault } from './likeliest-fault.ts'
import type { Reference } from './reference.ts'
import { severityOf } from './severity.ts'
import { type Results, rulesOf, type StepRequest, type Trial } from './trial.ts'

const MOST_OF_A_KIND = 5

/** Adds the basis of a finding, which later stages need and users are not shown. */
export interface FindingWithBasis extends Finding {
  basis: {
    fact: Fact
    /** The finding is traced either to this faulted call or to the crash state in `tree`. */
    fault?: TraceRecord
    tree?: HaltTree
    /** The keys are set when the finding is located. Findings that share a key come from one bug. */
    causeKeys?: string[]
  }
}

export interface Judgement {
  /** The worst kind comes first. Findings that match the trial's `known` list are left out. */
  findings: FindingWithBasis[]
  /** Every new finding has a signature here, even if `findings` leaves it out because its kind has too many. */
  signatures: Signature[]
  /** These checks lacked the evidence that they need. */
  unchecked: FindingKind[]
}

/**
 * If Node changed the error code, that excuses a workload that believed the code and succeeded, but not one that
 * failed.
 */
function runtimeBugOf({ op, error, runtimeBug, context }: TraceRecord, { outcome }: Run): string | undefined {
  const wasMisled = context?.reportedAs && outcome === 'success'
  return runtimeBug ?? (wasMisled ? `it reports this ${error} of ${op} as ${context.reportedAs}` : undefined)
}

function toFinding(kind: FindingKind, fact: Fact, evidence: Evidence, tree?: HaltTree): FindingWithBasis {
  const { run, rules } = evidence
  const { message, path } = fact
  const { severity, reason, advice } = severityOf(kind, fact, evidence)
  const isOfFaults = kind !== 'unfired-fault'
  const fault = isOfFaults && kind !== 'outside-write' ? likeliestFault(run.faultedCalls, path) : undefined
  const isNodesOwn = harmfulCalls(run).every((faulted) => runtimeBugOf(faulted, run))
  const runtimeBug = fact.runtimeBug ?? (isNodesOwn && fault ? runtimeBugOf(fault, run) : undefined)
  const faults = rules.filter((rule, index) => isOfFaults && (run.fired?.[index] || rule.afterBytes !== undefined))
  const occurs = fault && whereItOccurs(fault)
  return {
    kind,
    severity,
    ...(reason && { reason }),
    origin: runtimeBug ? 'runtime' : 'workload',
    message: message + (runtimeBug ? ` (Node's own bug: ${runtimeBug})` : advice ? `; ${advice}` : ''),
    ...(path !== undefined && { path }),
    ...(fact.process !== undefined && { process: fact.process }),
    ...(faults.length > 0 && { faults: faults.map(writeRule) }),
    ...(occurs !== undefined && { occurs }),
    basis: { fact, fault, tree },
  }
}

/** Errors come first, so that neither Node's own bugs nor warnings can crowd out an error. */
function fewOfEachKind(findings: readonly FindingWithBasis[]): FindingWithBasis[] {
  const inOrder = byCriteria<Finding>(
    trueFirst(({ origin }) => origin === 'workload'),
    trueFirst(({ severity }) => severity === 'error'),
  )
  return [...groupBy(findings, ({ kind }) => kind).values()].flatMap((ofKind) => {
    const more = ofKind.length > MOST_OF_A_KIND ? ` (and ${ofKind.length - MOST_OF_A_KIND} more)` : ''
    const few = ofKind.toSorted(inOrder).slice(0, MOST_OF_A_KIND)
    return few.map((finding) => (finding === few.at(-1) ? { ...finding, message: finding.message + more } : finding))
  })
}

function judgeRun(evidence: Evidence, { known = [] }: Trial): Judgement {
  const { run, checks, sweep, noise } = evidence
  // A sweep counts the faults that did not fire, and does not report them.
  const ignored: FindingKind[] = sweep ? [...checks.ignore, 'unfired-fault'] : checks.ignore
  const kinds = FINDING_KINDS.filter(
    (kind) => !ignored.includes(kind) && (!crashedOrHung(run) || CHECKS[kind].afterCrashOrHang),
  )
  const checked = kinds.map((kind) => ({
    kind,
    facts: (run.test ? CHECKS_OF_A_TEST[kind] : CHECKS[kind].check)?.(evidence) ?? [],
  }))
  const all = checked.flatMap(({ kind, facts }) =>
    facts === UNCHECKED ? [] : facts.map((fact) => toFinding(kind, fact, evidence)),
  )
  const signatureOf = ({ kind, origin, severity, path, basis: { fact } }: FindingWithBasis): Signature => ({
    kind,
    origin,
    severity,
    call: fact.call,
    glob: fact.glob ?? (path && noise.names.globOf(path)),
  })
  const added = all.filter((finding) => !isKnown(signatureOf(finding), known))
  return {
    findings: fewOfEachKind(added),
    signatures: added.map(signatureOf),
    unchecked: checked.flatMap(({ kind, facts }) => (facts === UNCHECKED ? kind : [])),
  }
}

function judgeHalt(evidence: Evidence, tree: HaltTree): Judgement {
  const facts = checkAfterHalt(evidence, tree).filter(({ kind }) => !evidence.checks.ignore.includes(kind))
  return { findings: facts.map((fact) => toFinding(fact.kind, fact, evidence, tree)), signatures: [], unchecked: [] }
}

export function judge(reference: Reference, trial: Trial, results: Results): Judgement | { needs: StepRequest } {
  const missing: StepRequest[] = []
  const evidence = evidenceOf(reference, rulesOf(trial), results, (request) => missing.push(request))
  const halt = trial.steps[0].disturbance?.halt
  const judgement = halt ? judgeHalt(evidence, halt) : judgeRun(evidence, trial)
  // Only the first missing step is requested, because later requests may rest on a guess about its result.
  return missing[0] ? { needs: missing[0] } : judgement
}
