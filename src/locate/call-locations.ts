import type { CallContext, TraceRecord } from '../faults/trace.ts'
import type { Finding } from '../judge/finding.ts'
import type { Recorded } from '../judge/reference.ts'
import { shortenPaths } from '../run/shorten-paths.ts'
import type { Locator } from './locator.ts'
import { pastSystemFrames, withoutStartUp } from './native-frames.ts'
import { pathShapes } from './path-shapes.ts'

export interface CallLocation extends Pick<Finding, 'location' | 'stack' | 'process'> {
  /** The same for this call on any backend, and when lines are added. */
  identity: string
}

/** Gives a call's stack, and a reference with any noise that it learned in finding that. */
export type FindStack = (call: TraceRecord) => Promise<{ context?: CallContext; reference: Recorded }>

/** Finds the code that made a call of the recorded run. */
export class CallLocations {
  readonly #locator: Locator
  readonly #findStack: FindStack
  readonly #found = new Map<number, Promise<CallLocation>>()

  constructor(locator: Locator, findStack: FindStack) {
    this.#locator = locator
    this.#findStack = findStack
  }

  of(call: TraceRecord): Promise<CallLocation> {
    const location = this.#found.get(call.seq) ?? this.#find(call)
    this.#found.set(call.seq, location)
    return location
  }

  async #find(call: TraceRecord): Promise<CallLocation> {
    const { context: { stack = [], process } = {}, reference } = await this.#findStack(call)
    const {
      workload,
      noise,
      faultFree: { run },
    } = reference
    const isCommand = workload === 'command'
    const site = isCommand ? undefined : this.#locator.innermost(stack)
    const frame = isCommand ? pastSystemFrames(stack) : site?.frame
    const shown = ({ location }: { location: string }): string => shortenPaths(location, run)
    const shape = (): string => pathShapes(run.trace, noise.names)(noise.names.globOf(call.dest ?? call.path))
    return {
      ...(frame && { location: shown(frame), stack: withoutStartUp(stack).map(shown) }),
      ...(isCommand && process && { process }),
      identity: site ? this.#locator.fingerprint(site) : `${call.op} ${shape()}`,
    }
  }
}
