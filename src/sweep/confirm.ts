import type { Rule } from '../faults/rule.ts'
import type { Finding } from '../judge/finding.ts'
import type { CheckedRun } from '../judge/judge.ts'
import { inParallel } from './in-parallel.ts'
import type { HarnessOptions } from './options.ts'
import type { Example } from './replay-file.ts'
import type { RequestOptions, Runner } from './runner.ts'
import { shownAgain, shrink } from './shrink.ts'
import { jobsFor } from './sweep-pass.ts'
import type { Symptom } from './symptoms.ts'

/** A symptom, with the run that will tell of it. */
export interface Confirmed extends Example, Pick<Symptom, 'runs'> {}

/** Which names vary may have been learned since the run was checked, and an id or a severity can depend on that. */
async function asCheckedNow(runner: Runner, { checked, finding }: Example): Promise<Finding> {
  const now = await runner.check(checked.run, checked.rules)
  const { findings } = now
  const { id = finding.id } = findings.find(({ kind, path }) => kind === finding.kind && path === finding.path) ?? {}
  const sought = findings.some((found) => found.id === finding.id) ? finding : { ...finding, id }
  return shownAgain(sought, now) ?? sought
}

interface ConfirmOptions extends HarnessOptions {
  /** Whether runs may share a process. */
  warm: boolean
}

type Runs = Pick<Runner, 'scenario' | 'runWith'>

/** The symptoms of one cause mostly have the same rules, which are then run once for them all. */
function sharedRuns(runner: Runner, options: () => RequestOptions): Runs {
  const runs = new Map<string, Promise<CheckedRun>>()
  async function runWith(rules: readonly Rule[]): Promise<CheckedRun> {
    const key = JSON.stringify(rules)
    const known = runs.get(key)
    // Which names vary may have been learned since.
    if (known) return runner.check((await known).run, rules)
    const run = runner.runWith(rules, options())
    runs.set(key, run)
    return run
  }
  return { scenario: runner.scenario, runWith }
}

interface Ways {
  /** In a fresh process, for a run that will be shown. */
  repeats: Runs
  /** In a fresh process, for shrinking. */
  tries: Runs
  warmTries?: Runs
}

const shrunk = (runs: Runs, { checked, finding }: Example): Promise<CheckedRun> =>
  shrink(runs, checked, (candidate) => shownAgain(finding, candidate) !== undefined).catch(() => checked)

/** Shrinks a symptom and repeats it in a fresh process. Undefined if it does not show again. */
async function confirm(runner: Runner, { examples }: Symptom, ways: Ways): Promise<Example | undefined> {
  for (const example of examples) {
    const sought = await asCheckedNow(runner, example)
    const repeat = async ({ rules }: CheckedRun): Promise<Example | undefined> => {
      // What shows only now and then gets a new chance with each further example.
      const repeats =
        example === examples[0] ? ways.repeats : sharedRuns(runner, () => ({ nativeStacks: runner.hasNativeStacks }))
      const checked = await repeats.runWith(rules).catch(() => undefined)
      const finding = checked && shownAgain(sought, checked)
      return finding && { checked, finding }
    }
    const simplest = ways.warmTries && (await repeat(await shrunk(ways.warmTries, { ...example, finding: sought })))
    if (simplest) return simplest
    const again = await repeat(example.checked)
    if (!again) continue
    const checked = await shrunk(ways.tries, again)
    if (runner.hasNativeStacks && checked !== again.checked) return (await repeat(checked)) ?? again
    return { checked, finding: shownAgain(again.finding, checked) as Finding }
  }
  return undefined
}

export async function confirmAll(runner: Runner, symptoms: Symptom[], options: ConfirmOptions): Promise<Confirmed[]> {
  const tried = new Map<Symptom, Example | undefined>()
  const runsLeft = (): number =>
    new Set(symptoms.filter((symptom) => !tried.has(symptom)).map(({ examples }) => examples[0].checked)).size
  const ways: Ways = {
    repeats: sharedRuns(runner, () => ({ nativeStacks: runner.hasNativeStacks, spares: runsLeft() - 1 })),
    tries: sharedRuns(runner, () => ({ spares: 1 })),
    warmTries: options.warm ? sharedRuns(runner, () => ({ warm: true, spares: runsLeft() })) : undefined,
  }
  await inParallel(symptoms, jobsFor(runner, options), async (symptom) => {
    const example = options.signal?.aborted ? undefined : await confirm(runner, symptom, ways)
    if (example || !options.signal?.aborted) tried.set(symptom, example)
  })
  return symptoms.map((symptom) => {
    const example = tried.get(symptom) ?? symptom.examples[0]
    if (!tried.get(symptom)) example.finding[tried.has(symptom) ? 'unconfirmed' : 'notChecked'] = true
    return { ...example, runs: symptom.runs }
  })
}
