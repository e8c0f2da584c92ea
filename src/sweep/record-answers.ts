// An `inspect` that fails or varies without any fault cannot judge anything, so it makes its scenario invalid.

import { describeUnrecorded } from '../judge/checks/after-halt.ts'
import { answerOf, isSameAnswer } from '../judge/checks/answers.ts'
import type { Answer, Recorded } from '../judge/reference.ts'
import { showDifference } from '../judge/show-difference.ts'
import { INSPECT, type StepResult } from '../judge/trial.ts'
import type { Run } from '../run/run.ts'
import type { TreeChanges } from '../sandbox/tree-changes.ts'
import { Problem } from '../scenario/problem.ts'
import type { Session } from './session.ts'

const differenceOf = (a: Answer, b: Answer): string => showDifference(a.text, b.text, JSON.stringify)

function cannotJudge({ halts }: Recorded, why: string): Problem {
  if (!halts?.unrecorded.length) return new Problem(why, { key: ['inspect'] })
  return new Problem(`no crash state can be checked, because ${describeUnrecorded(halts)}`, { key: ['run'] })
}

/**
 * Returns the answers of `inspect` on the starting tree and on `trees`.
 * `trees` has the fault-free run's tree at each checkpoint and at its end.
 */
export async function recordAnswers({ executor, reference }: Session, trees: TreeChanges[]): Promise<Answer[]> {
  const answers: Answer[] = []
  for (const [index, tree] of [new Map(), ...trees].entries()) {
    const isLast = index === trees.length
    const where =
      index === 0 ? 'the starting tree' : isLast ? 'the files that the fault-free run leaves' : `checkpoint ${index}`
    const request = { step: INSPECT, after: { ...reference.faultFree, tree } }
    // Files that one of these runs accesses are recreated for the next, which reveals an answer that varies by itself.
    const ask = async (fresh: boolean): Promise<Answer> =>
      answerOf((await executor.executeStep(reference, request, { fresh, traceIsFor: undefined })).run as Run)
    const answer = await ask(false)
    if (answer.hasFailed && index > 0) throw cannotJudge(reference, `inspect fails on ${where}: ${answer.text}`)
    const again = index === 0 || isLast ? await ask(true) : answer
    if (!isSameAnswer(again, answer)) {
      const what = `on ${where} it gave ${differenceOf(again, answer)}`
      throw cannotJudge(
        reference,
        `inspect gives different answers for the same files: ${what}; leave times and paths out of its answer`,
      )
    }
    answers.push(answer)
  }
  return answers
}

/** Throws unless `inspect` gives the same answer after this fault-free run as after the first. */
export async function checkSameAnswer({ executor, reference }: Session, later: StepResult): Promise<void> {
  const wanted = reference.answers?.at(-1)
  const run = wanted && (await executor.executeStep(reference, { step: INSPECT, after: later })).run
  if (!wanted || !run || isSameAnswer(answerOf(run), wanted)) return
  const what = `it gave ${differenceOf(answerOf(run), wanted)}`
  const remedy = 'leave generated values, such as times and ids, out of its answer'
  throw cannotJudge(reference, `inspect varies between fault-free runs: ${what}; ${remedy}`)
}
