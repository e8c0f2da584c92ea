// This file describes the stack frames that have no source line, as in a stripped program.
import type { Verdict } from '../judge/verdict.ts'
import { allCauses, type ReportedFinding } from './causes.ts'

/** Matches a bare offset such as `zip+0x17dc2`, or a named one such as `BIO_read (libcrypto.so.3+0x108872)`. */
const OFFSET = /([^ (]+)\+0x[\da-f]+(\)?)$/
const MOST_BINARIES = 3

export const isBareOffset = (location = ''): boolean => OFFSET.exec(location)?.[2] === ''

/** Returns a phrase such as `the write of out.txt`. */
function callOf({ excerpt = [], faults = [], halt, path }: ReportedFinding): string | undefined {
  if (halt) return path && `a change to ${path}`
  const call = excerpt.findLast(({ fault }) => fault) ?? faults.at(-1)
  return call?.op && call.path ? `the ${call.op} of ${call.path}` : undefined
}

/** Describes a bare offset by the nearest calling frame that has a name, and by the faulted call and its file. */
export function describeOffset(finding: ReportedFinding): string {
  const { kind, location = '', stack = [] } = finding
  const named = stack.slice(stack.indexOf(location) + 1).find((frame) => !isBareOffset(frame))
  const call = callOf(finding)
  const within = `in ${named ?? OFFSET.exec(location)?.[1]}`
  return call ? `${within}, ${kind === 'crash' ? 'after' : 'at'} ${call}` : within
}

/** Returns advice on getting debug symbols, if any finding has an offset instead of a source line. */
export function symbolsNote(verdicts: readonly Verdict[]): string[] {
  const unaccepted = allCauses(verdicts).filter(({ level }) => level !== 'accepted')
  const binaries = [
    ...new Set(unaccepted.flatMap(({ findings: [{ location = '' }] }) => OFFSET.exec(location)?.[1] ?? [])),
  ]
  if (binaries.length === 0) return []
  const names = binaries.slice(0, MOST_BINARIES).join(', ') + (binaries.length > MOST_BINARIES ? ' and others' : '')
  return [
    `for source lines in ${names}: build with -g and do not strip, or install the debug symbols (the package's -dbgsym on Debian and Ubuntu, dnf debuginfo-install on Fedora)`,
  ]
}
