import type { CheckedRun } from '../../checks/check-run.ts'
import type { Finding } from '../../checks/finding.ts'
import { inParallel } from '../in-parallel.ts'
import type { HarnessOptions } from '../options.ts'
import type { Example } from '../replay-file.ts'
import type { Runner } from '../runner.ts'
import { shownAgain, shrink } from '../shrink.ts'
import { jobsFor } from './sweep-pass.ts'
import type { Symptom } from './symptoms.ts'

/** A symptom, with the run that will tell of it. */
export interface Confirmed extends Example, Pick<Symptom, 'runs'> {}

/** Which names vary may have been learned since the run was checked, and an id can depend on that. */
async function asCheckedNow(runner: Runner, { checked, finding }: Example): Promise<Finding> {
  const { findings } = await runner.check(checked.run, checked.rules)
  const { id = finding.id } = findings.find(({ kind, path }) => kind === finding.kind && path === finding.path) ?? {}
  return findings.some((found) => found.id === finding.id) ? finding : { ...finding, id }
}

/** Repeats a symptom in a fresh process and shrinks it. Undefined if it does not show again. */
async function confirm(runner: Runner, { examples }: Symptom): Promise<Example | undefined> {
  const nativeStacks = runner.hasNativeStacks
  for (const example of examples) {
    const sought = await asCheckedNow(runner, example)
    const repeat = async ({ rules }: CheckedRun): Promise<Example | undefined> => {
      const checked = await runner.runWith(rules, { nativeStacks }).catch(() => undefined)
      const finding = checked && shownAgain(sought, checked)
      return finding && { checked, finding }
    }
    const again = await repeat(example.checked)
    if (!again) continue
    const shows = (candidate: CheckedRun): boolean => shownAgain(again.finding, candidate) !== undefined
    const checked = await shrink(runner, again.checked, shows).catch(() => again.checked)
    if (nativeStacks && checked !== again.checked) return (await repeat(checked)) ?? again
    return { checked, finding: shownAgain(again.finding, checked) as Finding }
  }
  return undefined
}

export async function confirmAll(runner: Runner, symptoms: Symptom[], options: HarnessOptions): Promise<Confirmed[]> {
  const tried = new Map<Symptom, Example | undefined>()
  await inParallel(symptoms, jobsFor(runner, options), async (symptom) => {
    const example = options.signal?.aborted ? undefined : await confirm(runner, symptom)
    if (example || !options.signal?.aborted) tried.set(symptom, example)
  })
  return symptoms.map((symptom) => {
    const example = tried.get(symptom) ?? symptom.examples[0]
    if (!tried.get(symptom)) example.finding[tried.has(symptom) ? 'unconfirmed' : 'notChecked'] = true
    return { ...example, runs: symptom.runs }
  })
}
