import type { BackendRequest } from '../../run/backend.ts'
import { CannotRun } from '../../run/cannot-run.ts'

export const straceCannot = (rule: number | undefined, what: string): CannotRun =>
  new CannotRun('backend', `strace cannot ${what}`, { rule })

/** Throws if the request needs something that strace can never do. */
export function checkStraceSupports({ faults, limits, sweep, document }: BackendRequest): void {
  if (sweep?.halt) throw straceCannot(undefined, 'record the written bytes, which --halt needs')
  if (document?.sandbox?.separateTmp) throw straceCannot(undefined, 'apply sandbox.separateTmp')
  for (const [index, rule] of faults.entries()) {
    const key = (['short', 'afterBytes', 'probability', 'fillsDisk'] as const).find(
      (name) => rule[name] !== undefined && rule[name] !== false,
    )
    if (key) throw straceCannot(index, `apply ${key}: it can only fail or delay whole calls, by their count`)
  }
  if ((limits.space ?? limits.openFiles) !== undefined) throw straceCannot(undefined, 'apply limits')
}
