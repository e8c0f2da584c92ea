import { createEngine } from '../../backends/backends.ts'
import type { Rule } from '../../faults/rule.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import { pastSystemFrames, withoutStartUp } from '../../locate/native-frames.ts'
import { pathShapes } from '../../locate/path-shapes.ts'
import type { Stack } from '../../os/stack-frames.ts'
import type { Run } from '../../run/run.ts'
import { shortenPaths } from '../../run/shorten-paths.ts'
import { CallIndex } from '../call-index.ts'
import type { Runner } from '../runner.ts'

export interface CallPlace {
  location?: string
  stack?: string[]
  process?: string
  /** The same for this call on any backend, and when lines are added. */
  identity: string
}

/** Finds the code that made a call of the recorded run. */
export class CallPlaces {
  readonly #runner: Runner
  readonly #run: Run
  readonly #found = new Map<number, Promise<CallPlace>>()
  #index: Promise<CallIndex> | undefined

  constructor(runner: Runner, run: Run) {
    this.#runner = runner
    this.#run = run
  }

  of(call: TraceRecord): Promise<CallPlace> {
    const place = this.#found.get(call.seq) ?? this.#find(call)
    this.#found.set(call.seq, place)
    return place
  }

  async #find(call: TraceRecord): Promise<CallPlace> {
    const { places, scenario, noise } = this.#runner
    const { stack = [], process } = (call.context?.stack ? call.context : (await this.#again(call))?.context) ?? {}
    const isCommand = scenario.config.workload.type === 'command'
    const place = isCommand ? undefined : places.innermost(stack)
    const frame = isCommand ? pastSystemFrames(stack) : place?.frame
    const shown = (frames: Stack): string[] => frames.map(({ location }) => shortenPaths(location, this.#run))
    const shape = (): string => pathShapes(this.#run.trace, noise.names)(call.dest ?? call.path)
    return {
      ...(frame && { location: shown([frame])[0], stack: shown(withoutStartUp(stack)) }),
      ...(isCommand && process && { process }),
      identity: place ? places.fingerprint(place) : `${call.op} ${shape()}`,
    }
  }

  /** A tracer takes a stack only at a fault, so one more run has the least of faults at that call. */
  async #again(call: TraceRecord): Promise<TraceRecord | undefined> {
    const runner = this.#runner
    const { config } = runner.scenario
    if (!runner.can.nativeStacks || config.workload.type === 'copy') return undefined
    this.#index ??= runner.learnWhatVaries().then(() => new CallIndex(this.#run.trace, runner.noise.names))
    const { op, glob, nth } = (await this.#index).addressOf(call)
    const faults: Rule[] = [{ op: [op], path: [glob], nth: [{ from: nth, to: nth }], delay: 1 }]
    const engine = await createEngine(runner.hasNativeStacks ? 'ptrace' : 'real', config)
    const request = {
      faults,
      limits: {},
      seed: config.tree.seed,
      nativeStacks: runner.hasNativeStacks,
      skipsTree: true,
    }
    const run = await engine.run(request).catch(() => undefined)
    await engine.close()
    return run?.faultedCalls[0]
  }
}
