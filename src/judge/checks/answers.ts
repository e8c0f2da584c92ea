// With `inspect`, the application's own reader says whether its data is whole.

import { type Answer, type Check, type Evidence, type FindingDraft, type Inspection, UNCHECKED } from '../evidence.ts'
import type { Finding, HaltDetails } from '../finding.ts'
import { showDifference } from '../show-difference.ts'

export const isSameAnswer = (a: Answer, b: Answer): boolean =>
  a.hasFailed === b.hasFailed && (a.hasFailed || a.text === b.text)

/** Those that are allowed once the workload has been cut off. If its checkpoints are not known, all are. */
function allowedAfter(usual: readonly Answer[], checkpoints: number | undefined): readonly Answer[] {
  const from = Math.min(checkpoints ?? 0, usual.length - 1)
  return checkpoints === undefined ? usual : usual.slice(from, from + 2)
}

/** Such as `inspect gives "a", not "b"`, of an answer that is not among the allowed ones. */
function describeAnswer({ text, hasFailed }: Answer, allowed: readonly Answer[]): string {
  if (hasFailed) return `inspect fails: ${text}`
  const [newest, older] = allowed.filter((each) => !each.hasFailed).toReversed()
  const nor = older && older.text !== newest?.text ? ' or what it held before' : ''
  return `inspect gives ${showDifference(text, newest?.text ?? '', JSON.stringify)}${nor}`
}

function judge({ answer }: Inspection, allowed: readonly Answer[], prefix: string): FindingDraft[] | typeof UNCHECKED {
  if (!answer) return UNCHECKED
  return allowed.some((each) => isSameAnswer(each, answer))
    ? []
    : [{ message: prefix + describeAnswer(answer, allowed) }]
}

export function lostByInspection({ run }: Evidence, inspection: Inspection): ReturnType<Check> {
  return run.outcome === 'success' ? judge(inspection, inspection.usual.slice(-1), 'reported success, but ') : []
}

export const corrupt: Check = ({ run, inspection }) =>
  inspection && run.outcome !== 'success' ? judge(inspection, allowedAfter(inspection.usual, run.checkpoints), '') : []

/** What is wrong with the answer on a tree that a halt left, if anything. */
export function judgeAfterHalt(
  { answer, usual }: Inspection & { answer: Answer },
  { kind, checkpoints }: { kind: HaltDetails['kind']; checkpoints: number },
): Pick<Finding, 'kind' | 'message'> | undefined {
  const allowed = allowedAfter(usual, checkpoints)
  if (allowed.some((each) => isSameAnswer(each, answer))) return undefined
  // To fail as on the starting tree is to be as old as that, but to fail in another way is damage.
  const older = usual
    .slice(0, checkpoints)
    .findLastIndex((each) => isSameAnswer(each, answer) && each.text === answer.text)
  if (kind === 'kill' || older < 0) return { kind: 'corrupt', message: describeAnswer(answer, allowed) }
  const then = older === 0 ? 'at the start' : `at checkpoint ${older}`
  return {
    kind: 'not-durable',
    message: `inspect gives what it did ${then}, though checkpoint ${checkpoints} had passed`,
  }
}
