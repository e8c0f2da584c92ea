// What to say of a program's frames that have no source line.
import type { Verdict } from '../judge/verdict.ts'
import { allCauses, type ReportedFinding } from './causes.ts'

/** Such as `zip+0x17dc2`, and with a name `BIO_read (libcrypto.so.3+0x108872)`. */
const OFFSET = /([^ (]+)\+0x[\da-f]+(\)?)$/
const MOST_BINARIES = 3

export const isBareOffset = (location = ''): boolean => OFFSET.exec(location)?.[2] === ''

/** Such as `the write of out.txt`. */
function callOf({ excerpt = [], faults = [], halt, path }: ReportedFinding): string | undefined {
  if (halt) return path && `a change to ${path}`
  const call = excerpt.findLast(({ fault }) => fault) ?? faults.at(-1)
  return call?.op && call.path ? `the ${call.op} of ${call.path}` : undefined
}

/** In place of a bare offset: the call with its file, and the first frame above it that has a name. */
export function describeOffset(finding: ReportedFinding): string {
  const { kind, location = '', stack = [] } = finding
  const named = stack.slice(stack.indexOf(location) + 1).find((frame) => !isBareOffset(frame))
  const call = callOf(finding)
  const within = `in ${named ?? OFFSET.exec(location)?.[1]}`
  return call ? `${within}, ${kind === 'crash' ? 'after' : 'at'} ${call}` : within
}

/** How to get lines for the stories that have none. */
export function symbolsNote(verdicts: readonly Verdict[]): string[] {
  const told = allCauses(verdicts).filter(({ level }) => level !== 'accepted')
  const binaries = [...new Set(told.flatMap(({ findings: [{ location = '' }] }) => OFFSET.exec(location)?.[1] ?? []))]
  if (binaries.length === 0) return []
  const names = binaries.slice(0, MOST_BINARIES).join(', ') + (binaries.length > MOST_BINARIES ? ' and others' : '')
  return [
    `for source lines in ${names}: build with -g and do not strip, or install the debug symbols (the package's -dbgsym on Debian and Ubuntu, dnf debuginfo-install on Fedora)`,
  ]
}
