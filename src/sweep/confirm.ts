// A finding of a sweep fails it only once it has been shrunk and seen again in a fresh process.
import type { Finding } from '../judge/finding.ts'
import type { Reference } from '../judge/reference.ts'
import { rulesOf, type Trial } from '../judge/trial.ts'
import { type Assessment, assess, assessResults } from './assess.ts'
import type { StepOptions } from './execute.ts'
import { inParallel } from './in-parallel.ts'
import { hasNativeStacks, jobsFor, type Session } from './session.ts'
import { type Attempt, shownAgain, shrink } from './shrink.ts'
import type { Example } from './story.ts'
import type { Symptom } from './symptoms.ts'

/** More noise may have been learned since the trial was judged, and an id or a severity can depend on that. */
async function asJudgedNow(session: Session, reference: Reference, { assessment, finding }: Example): Promise<Finding> {
  const now = await assessResults(session, reference, assessment)
  const { findings } = now
  const { id = finding.id } = findings.find(({ kind, path }) => kind === finding.kind && path === finding.path) ?? {}
  const sought = findings.some((found) => found.id === finding.id) ? finding : { ...finding, id }
  return shownAgain(sought, now) ?? sought
}

/** The symptoms of one cause mostly have the same rules, which are then run once for them all. */
function sharedAttempts(session: Session, reference: Reference, options: () => StepOptions): Attempt {
  const made = new Map<string, Promise<Assessment>>()
  return async (trial) => {
    const key = JSON.stringify(rulesOf(trial))
    const earlier = made.get(key)
    if (earlier) return assessResults(session, reference, { trial, results: (await earlier).results })
    const assessment = assess(session, reference, trial, options())
    made.set(key, assessment)
    return assessment
  }
}

/** Gives each symptom the example that will tell of it, marked if it did not show again or was not tried. */
export async function confirmAll(
  session: Session,
  reference: Reference,
  symptoms: Symptom[],
  warm: boolean,
): Promise<(Example & Pick<Symptom, 'runs'>)[]> {
  const {
    scenario,
    options: { signal },
  } = session
  const nativeStacks = hasNativeStacks(session)
  const tried = new Map<Symptom, Example | undefined>()
  const runsLeft = (): number =>
    new Set(symptoms.filter((symptom) => !tried.has(symptom)).map(({ examples }) => examples[0].assessment)).size
  const toShow = sharedAttempts(session, reference, () => ({ nativeStacks, spares: runsLeft() - 1 }))
  const toShrink = sharedAttempts(session, reference, () => ({ spares: 1 }))
  const toShrinkWarm = sharedAttempts(session, reference, () => ({ warm: true, spares: runsLeft() }))

  async function confirm(example: Example, show: Attempt): Promise<Example | undefined> {
    const sought = await asJudgedNow(session, reference, example)
    const shrunk = (from: Assessment, wanted: Finding, attempt: Attempt): Promise<Assessment> => {
      const stillShows = (candidate: Assessment): boolean => shownAgain(wanted, candidate) !== undefined
      return shrink(from, { attempt, stillShows, timeoutMs: scenario.config.timeoutMs }).catch(() => from)
    }
    const repeat = async ({ trial }: { trial: Trial }): Promise<Example | undefined> => {
      const assessment = await show(trial).catch(() => undefined)
      const finding = assessment && shownAgain(sought, assessment)
      return finding && { assessment, finding }
    }
    const simplest = warm && (await repeat(await shrunk(example.assessment, sought, toShrinkWarm)))
    if (simplest) return simplest
    const again = await repeat(example.assessment)
    if (!again) return undefined
    const assessment = await shrunk(again.assessment, again.finding, toShrink)
    if (nativeStacks && assessment !== again.assessment) return (await repeat(assessment)) ?? again
    return { assessment, finding: shownAgain(again.finding, assessment) ?? again.finding }
  }

  await inParallel(symptoms, jobsFor(session), async (symptom) => {
    const [first, ...others] = symptom.examples
    let example = signal?.aborted ? undefined : await confirm(first, toShow)
    // What shows only now and then gets a new chance with each further example.
    for (const other of signal?.aborted ? [] : others)
      example ??= await confirm(other, (trial) => assess(session, reference, trial, { nativeStacks }))
    if (example || !signal?.aborted) tried.set(symptom, example)
  })
  return symptoms.map((symptom) => {
    const {
      runs,
      examples: [{ assessment, finding }],
    } = symptom
    const mark = tried.has(symptom) ? { unconfirmed: true as const } : { notChecked: true as const }
    return { ...(tried.get(symptom) ?? { assessment, finding: { ...finding, ...mark } }), runs }
  })
}
