// A finding fails a sweep only after its rules have been shrunk and it has been reproduced in a fresh process.
import type { Finding } from '../judge/finding.ts'
import { rulesOf, type Trial } from '../judge/trial.ts'
import { type Assessment, assess, assessResults } from './assess.ts'
import type { StepOptions } from './execute.ts'
import { inParallel } from './in-parallel.ts'
import { hasNativeStacks, jobsFor, type Session } from './session.ts'
import { type Attempt, shownAgain, shrink } from './shrink.ts'
import type { Example } from './story.ts'
import type { Symptom } from './symptoms.ts'

/** After confirmation, a symptom keeps only the example that the report will show. */
type Confirmed = Example & Pick<Symptom, 'runs' | 'harmed'>

/** Judges the example again. More noise may have been learned since its trial, which can change an id or a severity. */
async function asJudgedNow(session: Session, { assessment, finding }: Example): Promise<Finding> {
  const now = await assessResults(session, assessment)
  const isSame = ({ kind, path }: Finding): boolean => kind === finding.kind && path === finding.path
  return shownAgain(finding, now) ?? now.findings.find(isSame) ?? finding
}

/** Runs each set of rules only once, since the symptoms of one cause usually have the same rules. */
function sharedAttempts(session: Session, options: () => StepOptions): Attempt {
  const made = new Map<string, Promise<Assessment>>()
  return async (trial) => {
    const key = JSON.stringify(rulesOf(trial))
    const assessment = made.get(key) ?? assess(session, trial, options())
    made.set(key, assessment)
    const shared = await assessment
    // Trials with the same rules may differ in `known` and `alsoVarying`, so each is judged separately.
    return shared.trial === trial ? shared : assessResults(session, { trial, results: shared.results })
  }
}

/**
 * Tries to reproduce each symptom.
 * A finding is marked `unconfirmed` if it did not recur, and `notChecked` if the sweep was interrupted first.
 */
export async function confirmAll(session: Session, symptoms: Symptom[], warm: boolean): Promise<Confirmed[]> {
  const { signal } = session.options
  const nativeStacks = hasNativeStacks(session)
  const tried = new Map<Symptom, Example | undefined>()
  const runsLeft = (): number =>
    new Set(symptoms.filter((symptom) => !tried.has(symptom)).map(({ examples }) => examples[0].assessment)).size
  const toShow = sharedAttempts(session, () => ({ nativeStacks, spares: runsLeft() - 1 }))
  const toShrink = sharedAttempts(session, () => ({ warm, spares: warm ? runsLeft() : 1, traceIsFor: 'verdict' }))

  async function confirm(example: Example, show: Attempt): Promise<Example | undefined> {
    const sought = await asJudgedNow(session, example)
    const found = example.assessment
    const shrunk = await shrink(session, found, (other) => shownAgain(sought, other), toShrink).catch(() => found)
    // The shrunk rules may rely on state left in a shared process, so the original rules are tried too.
    for (const trial of new Set<Trial>([shrunk.trial, found.trial])) {
      const assessment = await show(trial).catch(() => undefined)
      const finding = assessment && shownAgain(sought, assessment)
      if (finding) return { assessment, finding }
    }
    return undefined
  }

  await inParallel(symptoms, jobsFor(session), async (symptom) => {
    let confirmed: Example | undefined
    // An intermittent finding gets another chance with each further example.
    for (const [index, example] of symptom.examples.entries()) {
      const show: Attempt = index === 0 ? toShow : (trial) => assess(session, trial, { nativeStacks })
      if (!signal?.aborted) confirmed ??= await confirm(example, show)
    }
    if (confirmed || !signal?.aborted) tried.set(symptom, confirmed)
  })
  return symptoms.map((symptom) => {
    const [{ assessment, finding }] = symptom.examples
    const mark = tried.has(symptom) ? { unconfirmed: true as const } : { notChecked: true as const }
    const { runs, harmed } = symptom
    return { ...(tried.get(symptom) ?? { assessment, finding: { ...finding, ...mark } }), runs, harmed }
  })
}
