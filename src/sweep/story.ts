import fs from 'node:fs'
import path from 'node:path'
import { namesOf } from '../faults/ledger.ts'
import { describeRule, type Rule, writeRule } from '../faults/rule.ts'
import { codeOf } from '../fs/errno.ts'
import { isTemporary } from '../fs/layout.ts'
import type { Finding, FindingKind } from '../judge/finding.ts'
import type { FindingWithBasis } from '../judge/judge.ts'
import { isAgainstWorkload } from '../judge/ranking.ts'
import type { CheckSettings } from '../judge/settings.ts'
import type { Story } from '../judge/verdict.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Run } from '../run/run.ts'
import { shownCalls } from '../run/shorten-paths.ts'
import { printReplay, type ReplayDetails } from '../scenario/print.ts'
import type { Assessment } from './assess.ts'
import { excerptOf } from './excerpt.ts'
import type { Session } from './session.ts'

/** An example pairs a finding with a trial that produced it. */
export interface Example {
  finding: FindingWithBasis
  assessment: Assessment
}

interface ReplayOptions {
  /** The title is appended to the scenario's name. */
  title: string
  rules: readonly Rule[]
  /** The replay repeats this run. */
  run: Run
  /** The replay must fail on these findings. */
  findings: readonly FindingWithBasis[]
  /** The default description lists the rules. */
  description?: string
  /** The scenario will be saved in this folder. The default is the working directory. */
  folder?: string
}

/** These opt-in checks can report a finding in a correct program. */
const MAY_BE_INTENDED: readonly FindingKind[] = ['not-atomic', 'wrong-mode', 'outside-write']

/** Returns the check settings with which a replay fails on these findings, and passes once they are fixed. */
function checksToFailOn(
  findings: readonly FindingWithBasis[],
  { strict, atomic, ignore }: CheckSettings,
): ReplayDetails['checks'] {
  const kinds = findings.filter(({ basis }) => basis.fact.optIn).map(({ kind }) => kind)
  if (kinds.length === 0 || strict) return {}
  const isWanted = (kind: FindingKind): boolean => kinds.includes(kind) || (kind === 'not-atomic' && atomic.length > 0)
  const ignored = [...new Set([...ignore, ...MAY_BE_INTENDED.filter((kind) => !isWanted(kind))])]
  return { strict: true, ...(ignored.length > 0 && { ignore: ignored }) }
}

/** Returns the YAML of a scenario that runs the workload with these rules. */
export function replayScenario({ scenario, backend, reference }: Session, options: ReplayOptions): string {
  const { title, rules, run, findings, description, folder = '.' } = options
  const faults = rules.map((rule) => describeRule(writeRule(rule))).join(' and ') || 'no fault'
  const replay = {
    name: `${scenario.name}: ${title}`,
    description: description ?? `With ${faults}.`,
    backend,
    faults: rules,
    usesTmp: [run, reference.faultFree.run].some((each) =>
      each?.trace.some((call) => namesOf(call).some((name) => isTemporary(name, reference.start))),
    ),
    checks: checksToFailOn(findings, scenario.checks),
  }
  return printReplay(scenario, replay, path.resolve(folder))
}

/** Never overwrites a file. It reuses a file with the same text, and otherwise adds a number to the name. */
function saveAs(folder: string, stem: string, text: string): string {
  fs.mkdirSync(folder, { recursive: true })
  for (let number = 1; ; number++) {
    const file = path.join(folder, `${stem}${number === 1 ? '' : `-${number}`}.yml`)
    try {
      fs.writeFileSync(file, text, { flag: 'wx' })
      return file
    } catch (error) {
      if (codeOf(error) !== 'EEXIST')
        throw new CannotRun('machine', `cannot write ${file}: ${(error as Error).message}`)
      if (fs.readFileSync(file, 'utf8') === text) return file
    }
  }
}

/**
 * Returns the scenario that replays a finding, and its path if it was written to the folder `save`.
 * `print` receives the folder that the scenario's paths must be relative to.
 */
export function replayOf(
  finding: Finding,
  stem: string,
  print: (folder: string) => string,
  save: string | undefined,
): Pick<Finding, 'saved'> & Story {
  const isSaved = save !== undefined && isAgainstWorkload(finding)
  return { ...(isSaved && { saved: saveAs(save, stem, print(save)) }), replayScenario: print('.') }
}

/** Returns the finding as it is reported, with the calls around its fault. */
export function withExcerpt({ finding: { basis, ...finding }, assessment: { run } }: Example): Finding & Story {
  return { ...finding, excerpt: shownCalls(excerptOf(run, finding.path), run) }
}

/**
 * Adds an excerpt and a replay scenario to a finding. With the `save` option, it also writes the scenario to a file.
 */
export function withStory(session: Session, example: Example): Finding & Story {
  const { finding, assessment } = example
  const { rules, run, findings } = assessment
  const { kind, path: file, message, basis } = finding
  const { save } = session.options
  const op = rules.at(-1)?.op[0]
  const glob = file && ((kind === 'leftover-file' && basis.fact.glob) || session.reference.noise.names.globOf(file))
  const title = op ? `${kind} after a fault in ${op}` : kind
  const description = file && glob ? message.replaceAll(file, () => glob) : message
  const replay = { title, description, rules, run, findings: findings.filter((other) => other.kind === kind) }
  return {
    ...withExcerpt(example),
    ...replayOf(finding, op ? `${kind}-${op}` : kind, (folder) => replayScenario(session, { ...replay, folder }), save),
  }
}
