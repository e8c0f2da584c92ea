import { basename, dirname } from 'node:path'
import { withoutNumbers } from '../../noise/name-patterns.ts'
import type { Run } from '../../run/run.ts'
import type { OutsideWrite } from '../../sandbox/outside-call.ts'
import type { Check, Evidence } from '../evidence.ts'

/** Uses only the file's name, because the folders of an outside path differ between machines. */
const shapeOf = (path: string): string => withoutNumbers(basename(path))
const shapesIn = ({ outsideWrites = [] }: Run): Set<string> => new Set(outsideWrites.map(({ path }) => shapeOf(path)))

/** Returns whether an equivalent run used another name in the same folder instead of this name. */
function isRenamedIn(path: string, run: Run, other: Run): boolean {
  const own = shapesIn(run)
  const isStandIn = (its: string): boolean => dirname(its) === dirname(path) && !own.has(shapeOf(its))
  return !shapesIn(other).has(shapeOf(path)) && (other.outsideWrites ?? []).some((write) => isStandIn(write.path))
}

/** A sweep must see a finding twice to confirm it, so this repeats the run to learn which names are random. */
function hasRandomName(path: string, { run, faultFree, sweep, rules, resultOf }: Evidence): boolean {
  if (!sweep || !faultFree) return false
  const again = (faults: Evidence['rules']): Run | undefined =>
    resultOf({ workload: 'run', disturbance: { faults }, only: [] }, 'fault-free')?.run
  const usual = (faultFree.outsideWrites ?? []).filter((write) => dirname(write.path) === dirname(path))
  const second = usual.length > 0 ? again([]) : undefined
  // If the fault-free run's names settle the question, the run with faults does not have to be repeated.
  if (second && shapesIn(faultFree).has(shapeOf(path))) return isRenamedIn(path, faultFree, second)
  if (second && usual.some((write) => isRenamedIn(write.path, faultFree, second))) return true
  const repeated = again(rules)
  return repeated !== undefined && isRenamedIn(path, run, repeated)
}

const REFUSALS = {
  fixture: 'in a fixture',
  size: 'which is too large for a private copy',
  space: 'and there was no room for a private copy',
}

function describe(
  { op, path, refused, isPrivate, isInHome }: OutsideWrite,
  { run, faultFree = run }: Evidence,
): string {
  if (refused) return `the workload tried to change ${path} (${op}), ${REFUSALS[refused]}; the call was refused`
  if (isInHome && isPrivate)
    return `the workload tried to change ${path} (${op}) in the real home folder; the change went to a private copy`
  const isUsual = faultFree.outsideWrites?.some((usual) => usual.path === path && !usual.isPrivate)
  return isPrivate && !isUsual
    ? `the workload tried to change ${path} (${op}) outside the sandbox; the change went to a private copy`
    : `the workload changed ${path} (${op}) outside the sandbox`
}

export const outsideWrite: Check = (evidence) =>
  (evidence.run.outsideWrites ?? []).map((write) => ({
    path: write.path,
    stack: write.context?.stack,
    process: write.context?.process,
    message: describe(write, evidence),
    optIn: true,
    glob: hasRandomName(write.path, evidence) ? '*' : shapeOf(write.path),
    unproven: 'files outside the sandbox are not compared',
  }))
