import { STDOUT } from '../../faults/glob.ts'
import { deniesOptionalFacility } from '../../faults/in-practice.ts'
import { Agreement, type Shortfall, sampleOfStdout } from '../../noise/agreement.ts'
import { resultText, stdoutText } from '../../noise/comparable.ts'
import type { Run } from '../../run/run.ts'
import { byCriteria, trueFirst } from '../criteria.ts'
import { bothSucceeded, type Check, type Evidence, harmfulCalls } from '../evidence.ts'
import type { Fact } from '../fact.ts'
import { linesOf, missedInput } from '../harm.ts'
import { showDifference } from '../show-difference.ts'

const SHOWN = 60

/** A returned value may correctly report that an optional facility was missing. Any other difference proves harm. */
function factOf({ description: message, isCutShort }: Shortfall, evidence: Evidence): Fact {
  const faulted = harmfulCalls(evidence.run)
  if (isCutShort) return { message, proof: 'incomplete' }
  if (faulted.length === 0 || !faulted.every(deniesOptionalFacility)) return { message, proof: 'wrong-output' }
  if (missedInput(evidence)) return { message, proof: 'unread-input' }
  return {
    message,
    unproven:
      'the result may only report that a lock, attribute or preallocation was unavailable; add checks.verify to check the rest',
  }
}

/** Returns each leaf value with its key, such as `result.files[2].size`. */
function partsOf(value: unknown, key = 'result'): [key: string, value: unknown][] {
  if (typeof value !== 'object' || value === null) return [[key, value]]
  return Object.entries(value).flatMap(([name, inner]) =>
    partsOf(inner, Array.isArray(value) ? `${key}[${name}]` : `${key}.${name}`),
  )
}

function show(value: unknown): string {
  const text = JSON.stringify(value)
  return text.length > SHOWN ? `${text.slice(0, SHOWN)}…` : text
}

const isText = (value: unknown): value is string => typeof value === 'string'

function shortfallOfPart(value: unknown, usual: readonly unknown[]): Shortfall | undefined {
  const [wanted] = usual
  if (usual.includes(value) || usual.includes(undefined)) return undefined
  if (value === undefined) return { description: 'is missing', isCutShort: true }
  if (usual.every((other) => other === wanted)) {
    const isCutShort = value === null || (isText(value) && isText(wanted) && wanted.startsWith(value))
    return { description: `is ${show(value)}, not ${show(wanted)}`, isCutShort }
  }
  const sampleOf = (text: string): { size: number; text: string } => ({ size: Buffer.byteLength(text), text })
  return isText(value) && usual.every(isText)
    ? new Agreement(usual.map(sampleOf)).shortfallOf(sampleOf(value))
    : undefined
}

/** Compares each part of the result with what the fault-free runs agree on. */
function shortfallsOfResult(run: Run, usual: readonly Run[]): Shortfall[] {
  const read = (each: Run): Map<string, unknown> =>
    new Map(each.result === undefined ? [] : partsOf(JSON.parse(resultText(each))))
  const [parts, samples] = [read(run), usual.map(read)]
  return [...(samples[0]?.keys() ?? [])].flatMap((key) => {
    const shortfall = shortfallOfPart(
      parts.get(key),
      samples.map((sample) => sample.get(key)),
    )
    return shortfall ? { ...shortfall, description: `${key} ${shortfall.description}` } : []
  })
}

function wrongValue(evidence: Evidence): Fact[] {
  const { run, faultFree = run, noise } = evidence
  if (noise.result)
    return shortfallsOfResult(run, noise.runs).map((shortfall) => ({ ...factOf(shortfall, evidence), optIn: true }))
  const [result, wanted] = [resultText(run), resultText(faultFree)]
  if (result === wanted) return []
  const isCutShort = shortfallsOfResult(run, [faultFree]).some((shortfall) => shortfall.isCutShort)
  return [factOf({ description: `returned ${showDifference(result, wanted, String)}`, isCutShort }, evidence)]
}

function wrongOutput({ run, faultFree = run, noise }: Evidence): Fact[] {
  if (noise.stdoutAgreement) {
    const isUnfinished = run.files?.get(STDOUT)?.failedWrite === 'last'
    const shortfall = noise.stdoutAgreement.shortfallOf(sampleOfStdout(run), isUnfinished)
    return shortfall ? [{ message: `its output ${shortfall.description}`, proof: 'incomplete', optIn: true }] : []
  }
  const [stdout, wanted] = [stdoutText(run), stdoutText(faultFree)]
  if (stdout === wanted) return []
  const isWhole = !run.stdoutDigest && !faultFree.stdoutDigest
  const message = `printed ${isWhole ? showDifference(stdout, wanted, JSON.stringify) : 'different bytes from the fault-free run'}`
  const [lines, wantedLines] = [linesOf(stdout), linesOf(wanted)]
  const hasAll = lines.reduce((found, line) => found + Number(line === wantedLines[found]), 0) === wantedLines.length
  const onlyAdds = isWhole && hasAll && lines.length > wantedLines.length
  if (!onlyAdds || harmfulCalls(run).some(({ path }) => path === STDOUT)) return [{ message, proof: 'wrong-output' }]
  const unproven = 'no expected output is missing, so the extra lines matter only if a program parses them'
  return [{ message, unproven }]
}

/** A run has one result, so this returns only the most important fact. */
export function differenceOfResult(evidence: Evidence): Fact | undefined {
  const isAsked = trueFirst<Fact>(({ optIn }) => !optIn)
  const isProven = trueFirst<Fact>(({ proof }) => proof !== undefined)
  const inOrder = evidence.sweep ? byCriteria(isProven, isAsked) : byCriteria(isAsked, isProven)
  return [...wrongValue(evidence), ...wrongOutput(evidence)].sort(inOrder)[0]
}

export const wrongResult: Check = (evidence) => {
  const fact = bothSucceeded(evidence) ? differenceOfResult(evidence) : undefined
  return fact ? [{ ...fact, message: `reported success, but ${fact.message}` }] : []
}
