import { toReport } from '../judge/verdict.ts'
import { withoutCommands } from './log-commands.ts'
import { exitStatus, type Reporter } from './report.ts'

export const REPORT_VERSION = 1

/** `JSON.stringify` does not escape these characters, and a terminal would act on them. */
const RAW_CONTROLS = /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g

export function printJson(document: object): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
  return withoutCommands(`${JSON.stringify(document, null, 2).replace(RAW_CONTROLS, escaped)}\n`, 'json')
}

export const json: Reporter = (report) =>
  printJson({
    version: REPORT_VERSION,
    ok: exitStatus(report) === 0,
    shard: report.shard,
    scenarios: report.verdicts.map(toReport),
  })
