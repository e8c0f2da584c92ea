// How content that differs from one fault-free run to the next is still known to be damaged.

import type { Agreement, Sample } from '../../noise/agreement.ts'
import { sampleOfFiles } from '../../noise/content.ts'
import type { PathAndEntry } from '../../noise/noise.ts'
import type { Run } from '../../run/run.ts'
import { type Evidence, harmfulCalls } from '../evidence.ts'

export interface Damage {
  /** What is wrong, to follow the content's name. */
  description: string
  doubt?: string
}

const DOUBT = 'it varies without any fault, and may rightly say something else now; inspect would tell'

/** `paths` are those to which the content was written. */
export function damageTo(
  content: Sample,
  agreement: Agreement,
  run: Run,
  paths: readonly string[],
): Damage | undefined {
  const failedWrites = paths.flatMap((path) => run.files?.get(path)?.failedWrite ?? [])
  const shortfall = agreement.shortfallOf(content, failedWrites.includes('last'))
  if (!shortfall) return undefined
  const { description, isOmission } = shortfall
  // A workload that was told of a failed read may have left that input out on purpose, which a length cannot show.
  const missedData = harmfulCalls(run).some(({ op, path, error }) =>
    op === 'read' ? agreement.knowsWords || !error : op === 'open' && paths.includes(path),
  )
  const isExplained = failedWrites.includes('last') || (isOmission && (failedWrites.length > 0 || missedData))
  return isExplained ? { description } : { description, doubt: DOUBT }
}

/** `files` are all that a run left under a glob that varies. Gives the path to blame, if one is left. */
export function damageToFiles(
  glob: string,
  files: readonly PathAndEntry[],
  { run, noise }: Evidence,
): (Damage & { path?: string }) | undefined {
  for (const [path, entry] of files) {
    if (entry.type === 'file' && entry.lostBytes) return { path, description: describeLostBytes(entry) }
  }
  const agreement = noise.agreements.get(glob)
  const paths = files.map(([path]) => path)
  const damage = agreement && damageTo(sampleOfFiles(files), agreement, run, paths)
  return damage && { ...damage, path: paths.find((path) => run.files?.get(path)?.failedWrite) ?? paths[0] }
}

export function describeLostBytes({ lostBytes, size }: { lostBytes?: number; size: number }): string {
  return `lost ${lostBytes} of its ${size} bytes on their way to the disk`
}
