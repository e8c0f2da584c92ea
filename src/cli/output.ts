import fs from 'node:fs'
import path from 'node:path'
import picocolors from 'picocolors'
import { type Colors, exitStatus, NO_COLORS, type Report } from '../report/report.ts'
import { REPORTER_NAMES, REPORTERS } from '../report/reporters.ts'
import { isYamlName } from '../scenario/load.ts'
import { quoted } from '../scenario/problem.ts'
import { normalizeWord, suggest } from '../scenario/spelling.ts'
import { UsageError } from './usage-error.ts'

export interface Output {
  name: keyof typeof REPORTERS
  /** Without a file, the report goes to standard output. */
  file?: string
}

function parseOutput(spec: string): Output {
  const [, typed = '', file] = /^([^=]*)(?:=(.*))?$/s.exec(spec) ?? []
  const name = normalizeWord(typed)
  if (!REPORTER_NAMES.includes(name))
    throw new UsageError(`unknown reporter ${quoted(typed)}; ${suggest(typed, REPORTER_NAMES)}`)
  if (file === '') throw new UsageError(`--reporter ${name}= needs a file name after the =`)
  return { name: name as Output['name'], file }
}

/** Creates a folder and checks that it is writable, so that a problem shows before a long sweep and not after it. */
export function prepareFolder(folder: string, purpose: string): void {
  try {
    fs.mkdirSync(folder, { recursive: true })
    fs.accessSync(folder, fs.constants.W_OK)
  } catch (error) {
    throw new UsageError(`cannot write ${purpose}: ${(error as Error).message}`)
  }
}

function prepareReport(file: string, inputs: readonly string[]): void {
  prepareFolder(path.dirname(file), `the report ${file}`)
  const existing = fs.statSync(file, { throwIfNoEntry: false })
  if (existing?.isDirectory()) throw new UsageError(`cannot write the report ${file}: it is a directory`)
  if (existing && (isYamlName(file) || inputs.some((input) => path.resolve(input) === path.resolve(file))))
    throw new UsageError(`the report ${file} would write over a scenario or other input; give it another name`)
}

/** Returns the reports to write. If none of them goes to standard output, the pretty report is added there. */
export function chooseOutputs(inputs: readonly string[], specs: readonly string[] = []): Output[] {
  const outputs = [...new Map(specs.map(parseOutput).map((output) => [JSON.stringify(output), output])).values()]
  const printed = outputs.filter(({ file }) => file === undefined)
  const exclusive = printed.find(({ name }) => name !== 'pretty' && name !== 'github')
  if (exclusive && printed.length > 1) {
    throw new UsageError(
      `the ${exclusive.name} report must be alone on standard output; send one to a file with --reporter NAME=FILE`,
    )
  }
  const files = outputs.flatMap(({ file }) => file ?? [])
  if (new Set(files.map((file) => path.resolve(file))).size < files.length)
    throw new UsageError('two reporters write to the same file')
  for (const file of files) prepareReport(file, inputs)
  return printed.length > 0 ? outputs : [{ name: 'pretty' }, ...outputs]
}

export function terminalColors(): Colors {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env
  const isWanted = FORCE_COLOR ? FORCE_COLOR !== '0' : process.stdout.isTTY === true && TERM !== 'dumb'
  return picocolors.createColors(!NO_COLOR && isWanted)
}

async function addToStepSummary(report: Report, file: string): Promise<void> {
  const { stepSummary } = await import('../report/step-summary.ts')
  fs.appendFileSync(file, stepSummary(report, fs.statSync(file, { throwIfNoEntry: false })?.size))
}

/** Writes every report that can be written, and returns the exit status. */
export async function writeReports(report: Report, outputs: readonly Output[]): Promise<number> {
  const failures: string[] = []
  for (const { name, file } of outputs) {
    const text = (await REPORTERS[name]())(report, file === undefined ? terminalColors() : NO_COLORS)
    if (file === undefined) process.stdout.write(text)
    else
      await fs.promises
        .writeFile(file, text)
        .catch((error) => failures.push(`cannot write the report ${file}: ${error.message}`))
  }
  const summary = process.env.GITHUB_STEP_SUMMARY
  if (summary && outputs.some(({ name }) => name === 'github'))
    await addToStepSummary(report, summary).catch((error) =>
      failures.push(`cannot write the step summary: ${error.message}`),
    )
  if (failures.length > 0) throw new UsageError(failures.join('\n'))
  return exitStatus(report)
}
