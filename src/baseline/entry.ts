import path from 'node:path'
import type { Finding, Severity } from '../judge/finding.ts'
import type { Verdict } from '../judge/verdict.ts'
import { sourceName, withoutMachinePaths } from '../os/machine-paths.ts'
import { isInProject } from '../os/project-folder.ts'
import { portableName } from '../report/portable.ts'
import { parseLocation, sourceAt } from '../report/source-lines.ts'

/** An entry accepts one finding. Its scenario, file and id identify it. */
export interface BaselineEntry {
  scenario: string
  /** The file is omitted if it equals the scenario's name. */
  file?: string
  kind?: string
  id: string
  /** An entry for a warning no longer accepts the finding once it becomes an error. The default is `error`. */
  severity?: Severity
  /** `in` is the source file, and `code` is the text of the line. A line number would change with every edit. */
  in?: string
  code?: string
  message?: string
  /** Names the kind of run that produced the finding. Only the same kind of run can show that the finding is gone. */
  foundBy?: string
  /** The user writes the note, and an update keeps it. */
  note?: string
}

const WIDEST_CODE = 100

export function scenarioOf(verdict: Verdict): Pick<BaselineEntry, 'scenario' | 'file'> {
  // The relative path from the project to a file such as /opt/tool/cli.js would depend on the depth of the checkout.
  const isElsewhere = verdict.file !== undefined && path.isAbsolute(verdict.file) && !isInProject(verdict.file)
  const named = isElsewhere ? verdict : portableName(verdict)
  const [scenario, file] = [withoutMachinePaths(named.name), named.file && withoutMachinePaths(named.file)]
  return { scenario, file: file === scenario ? undefined : file }
}

export const scenarioKey = ({ scenario, file }: Pick<BaselineEntry, 'scenario' | 'file'>): string =>
  JSON.stringify([file ?? scenario, scenario])

export const entryKey = (entry: Pick<BaselineEntry, 'scenario' | 'file' | 'id'>): string =>
  scenarioKey(entry) + entry.id

/** Returns the kind of run, such as `sweep --depth=2`. Options that only select a part of the run are left out. */
export function kindOfRun({ sweep, options = [] }: Verdict): string {
  const own = options.filter((option) => !/^--(ops|grep|filter|since|test|fault)=/.test(option))
  const all = new Set(sweep?.halt ? [...own, `--halt=${sweep.halt}`] : own)
  return withoutMachinePaths([sweep ? 'sweep' : 'run', ...[...all].sort()].join(' '))
}

/** A fault that never fired is a mistake in the scenario. Accepting it would let the scenario pass untested. */
export const canBeAccepted = (finding: Finding): finding is Finding & { id: string } =>
  finding.id !== undefined && finding.kind !== 'unfired-fault'

export function entryFor(finding: Finding & { id: string }, verdict: Verdict): BaselineEntry {
  const { kind, id, severity, location, message } = finding
  const { scenario, file } = scenarioOf(verdict)
  const place = parseLocation(location)
  return {
    scenario,
    file,
    kind,
    id,
    severity,
    in: place && sourceName(place.file),
    code: sourceAt(location, { around: 0, width: WIDEST_CODE })[0]?.text,
    message: withoutMachinePaths(message),
    foundBy: kindOfRun(verdict),
  }
}
