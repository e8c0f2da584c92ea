// These messages describe how files outside the sandbox are protected from a run with a fault, and the limits of that.
import { hasLandlock } from '../os/landlock.ts'
import type { Capabilities } from '../run/backend.ts'
import type { Guard } from '../sandbox/outside-watch.ts'

const LANDLOCK_LIMITS =
  'from removing, renaming or truncating them, but not from overwriting them or changing their mode'

/** Describes the protection that a backend has on this machine. */
export function describeProtection({ refusesWrites, seesAllIo }: Capabilities): string {
  if (refusesWrites && seesAllIo) return 'changes by any process go to private copies, through seccomp and ptrace'
  if (!refusesWrites)
    return hasLandlock()
      ? `Landlock keeps a run ${LANDLOCK_LIMITS}`
      : 'nothing protects them, as Landlock does not work here'
  const forChildren = hasLandlock() ? 'confined by Landlock' : 'refused, as Landlock does not work here'
  return `changes through node:fs go to private copies; a child process that only an error path starts is ${forChildren}`
}

/** Returns the warning to print before the first fault, or undefined if the backend can protect every file. */
export function warningBeforeFaults(
  backend: string,
  can: Capabilities,
  { usual, unseen = [] }: Guard,
): string | undefined {
  const harm = `on ${backend}, a run with a fault can harm files outside the sandbox`
  const remedy = 'Only the ptrace backend protects them fully'
  if (can.refusesWrites)
    return unseen.length > 0 ? `${harm}, because the workload starts ${unseen.join(' and ')}. ${remedy}` : undefined
  const but =
    usual.length > 0 ? '. Landlock does not protect the folders in which the fault-free run changes files' : ''
  return `${harm}: ${describeProtection(can)}${hasLandlock() ? but : ''}. ${remedy}`
}
