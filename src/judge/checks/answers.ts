// With `inspect`, the application's own reader decides whether its data is intact.

import { type Halt, worstKindOf } from '../../halts/halt-trees.ts'
import { resultText, stdoutText } from '../../noise/comparable.ts'
import type { Run } from '../../run/run.ts'
import { briefFailure } from '../../run/shorten-paths.ts'
import { type Check, type Evidence, UNCHECKED } from '../evidence.ts'
import type { Finding } from '../finding.ts'
import type { Answer } from '../reference.ts'
import { showDifference } from '../show-difference.ts'
import { INSPECT } from '../trial.ts'

export function answerOf(run: Run): Answer {
  if (run.outcome !== 'success') return { text: briefFailure(run), hasFailed: true }
  const text = run.result === undefined ? stdoutText(run) : resultText(run)
  return { text: typeof run.result === 'string' ? JSON.parse(text) : text, hasFailed: false }
}

/** Returns the answer of `inspect` on the judged tree, or undefined if it is not available. */
export function answerAfter({ resultOf }: Evidence): Answer | undefined {
  const result = resultOf(INSPECT)
  return result && answerOf(result.run)
}

export const isSameAnswer = (a: Answer, b: Answer): boolean =>
  a.hasFailed === b.hasFailed && (a.hasFailed || a.text === b.text)

const isAmong = (answer: Answer, allowed: readonly Answer[]): boolean =>
  allowed.some((each) => isSameAnswer(each, answer))

/**
 * Returns the answers that are allowed after the workload was cut off: those of its last checkpoint and of the next. If
 * the number of checkpoints is not known, all answers are allowed.
 */
function allowedAfter(usual: readonly Answer[], checkpoints: number | undefined): readonly Answer[] {
  const from = Math.min(checkpoints ?? 0, usual.length - 1)
  return checkpoints === undefined ? usual : usual.slice(from, from + 2)
}

/** Describes an answer that is not allowed, as in `inspect gives "a", not "b"`. */
function describeAnswer({ text, hasFailed }: Answer, allowed: readonly Answer[]): string {
  if (hasFailed) return `inspect fails: ${text}`
  const [newest, older] = allowed.filter((each) => !each.hasFailed).toReversed()
  const nor = older && older.text !== newest?.text ? ' or the previous valid answer' : ''
  return `inspect gives ${showDifference(text, newest?.text ?? '', JSON.stringify)}${nor}`
}

export const lostByInspection: Check = (evidence) => {
  const { run, answers = [] } = evidence
  if (run.outcome !== 'success') return []
  const answer = answerAfter(evidence)
  if (!answer) return UNCHECKED
  const wanted = answers.slice(-1)
  if (isAmong(answer, wanted)) return []
  // If a failed run could have given this answer, work is missing but the data is not damaged.
  const proof = isAmong(answer, allowedAfter(answers, run.checkpoints)) ? 'incomplete' : 'rejected'
  return [{ message: `reported success, but ${describeAnswer(answer, wanted)}`, proof }]
}

export const corruptByInspection: Check = (evidence) => {
  const { run, answers = [] } = evidence
  if (run.outcome === 'success') return []
  const [answer, allowed] = [answerAfter(evidence), allowedAfter(answers, run.checkpoints)]
  if (!answer) return UNCHECKED
  if (isAmong(answer, allowed)) return []
  const message = describeAnswer(answer, allowed)
  if (answer.hasFailed || !run.hasCheckpointAfterFault) return [{ message, proof: 'rejected' }]
  const unproven =
    'the workload continued after the fault and failed later, so it may have skipped a step; add checks.verify to check that'
  return [{ message, unproven, optIn: true }]
}

/** Describes what is wrong with the answer on a crash state, or returns undefined if the answer is allowed. */
export function wrongAfterHalt(
  answer: Answer,
  usual: readonly Answer[],
  halt: Halt,
): Pick<Finding, 'kind' | 'message'> | undefined {
  const { checkpoints } = halt
  const allowed = allowedAfter(usual, checkpoints)
  if (isAmong(answer, allowed)) return undefined
  // If `inspect` fails just as it does on the starting tree, the data is merely old. Any other failure means damage.
  const older = usual
    .slice(0, checkpoints)
    .findLastIndex((each) => isSameAnswer(each, answer) && each.text === answer.text)
  if (worstKindOf(halt) === 'kill' || older < 0) return { kind: 'corrupt', message: describeAnswer(answer, allowed) }
  const then = older === 0 ? 'at the start' : `at checkpoint ${older}`
  return {
    kind: 'not-durable',
    message: `the data is as it was ${then}, although checkpoint ${checkpoints} had been reached`,
  }
}
