import { isOwnWork } from './dispatch.ts'
import { JOB_NAMES } from './natives/jobs.ts'
import { nodeInternals } from './node-internals.ts'
import { MEMBERS_WITHOUT_IO } from './node-versions.ts'
import type { Patches } from './patches.ts'
import { requestAmong, takeOverRequest } from './requests.ts'

/**
 * Blocks all code except ours from every file, inside or outside a sandbox. An asynchronous call is never made and
 * never completes. A synchronous call cannot be left pending, so it goes to `refuse`.
 */
export function stopFileCalls(patches: Patches, refuse: () => never): void {
  const { binding, dirBinding } = nodeInternals()
  for (const owner of [binding, dirBinding]) {
    for (const [name, member] of Object.entries(owner)) {
      if (typeof member !== 'function' || MEMBERS_WITHOUT_IO.includes(name)) continue
      if (JOB_NAMES.includes(name)) patches.wrap(member.prototype, 'run', () => () => undefined)
      else
        patches.wrap(owner, name, (native) => (...args: unknown[]) => {
          if (isOwnWork()) return native.apply(owner, args)
          const request = requestAmong(args)
          if (request === undefined) return refuse()
          if (typeof request !== 'symbol') takeOverRequest(request)
          return new Promise(() => undefined)
        })
    }
  }
}
