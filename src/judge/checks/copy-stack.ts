import { contentKey } from '../../sandbox/tree-changes.ts'
import { type Check, type Evidence, UNCHECKED } from '../evidence.ts'
import { misbehaved } from '../fact.ts'

export const permitLeak: Check = ({ run: { guardsOut = [] } }) => {
  if (guardsOut.length === 0) return []
  const count = guardsOut.length === 1 ? 'a throttle guard was' : `${guardsOut.length} throttle guards were`
  return [misbehaved(`${count} never released: ${[...new Set(guardsOut)].join(', ')}`)]
}

/** Returns the least and the most files that the copy can have finished, or undefined if that is not known. */
function filesFinished({ run, faultFree, noise }: Evidence): [least: number, most: number] | undefined {
  const all = faultFree?.progress?.files
  if (!run.changes || !faultFree?.changes || all === undefined || faultFree.outcome !== 'success') return undefined
  const unfinished = [...faultFree.changes].filter(
    ([path, entry]) =>
      entry?.type === 'file' &&
      !noise.names.varies(path) &&
      contentKey(run.changes?.get(path) ?? undefined) !== contentKey(entry),
  ).length
  if (run.outcome === 'success') return [all - unfinished, all]
  // A file can be complete and still have had an error, as at its close. Each failure explains only one such file.
  const { failures = 0, stopped } = run.progress ?? {}
  const allAreNew = [...faultFree.changes.values()].filter((entry) => entry?.type === 'file').length === all
  return [allAreNew && !stopped ? all - unfinished - failures : 0, all - unfinished]
}

export const wrongProgress: Check = (evidence) => {
  const { progress, bytesWritten } = evidence.run
  if (evidence.workload !== 'copy' || !progress) return []
  if (bytesWritten !== undefined && progress.bytes !== bytesWritten)
    return [misbehaved(`the copy reported ${progress.bytes} bytes, but its writes accepted ${bytesWritten}`)]
  const [least, most] = filesFinished(evidence) ?? [0, Infinity]
  if (progress.files < least || progress.files > most) {
    const whole = progress.files > most ? `only ${most}` : `at least ${least}`
    return [misbehaved(`the copy reported ${progress.files} files, but ${whole} were copied without error`)]
  }
  return bytesWritten === undefined ? UNCHECKED : []
}
