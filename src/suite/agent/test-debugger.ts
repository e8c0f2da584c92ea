// The debugger stops at each statement of the test files, to see the values that the test holds.
// Nothing else can distinguish an error that a test received and ignored from one that it never received.
import type { Debugger, Session } from 'node:inspector'
import { isOwnWork, withoutInterposer } from '../../backends/node/interposer/dispatch.ts'
import { orNothing } from '../../fs/or-nothing.ts'
import type { Untyped } from '../../os/read-closures.ts'

const HANDOVER = 'iofault.debugger'
const HAND_OVER = `globalThis[Symbol.for('${HANDOVER}')]`
/** A breakpoint is removed after this many stops, so that loops stay fast. `renew` sets it again. */
const MOST_STOPS = 5
/** V8 returns at most this many breakpoint locations in one answer. */
const LOCATIONS_PER_ANSWER = 1000
const MOST_CALL_CHARACTERS = 300
/** One stop in a very large script can take 0.1 s, so the debugger ignores exceptions after this much CPU time. */
const MOST_MICROSECONDS = 2_000_000

interface Listener {
  /** Returns whether this script contains the test or one of its helpers. */
  isTestFile(url: string): boolean
  onTestSource(source: string): void
  /** Receives values that the test's code holds. */
  onValues(values: unknown[]): void
  /** `testDepth` is the index of the first test function on the stack, or -1 if there is none. */
  onThrow(error: unknown, testDepth: number): void
}

export class TestDebugger {
  readonly #session: Session = new (process.getBuiltinModule('node:inspector').Session)()
  readonly #listener: Listener
  readonly #globals: object[]
  readonly #testScripts = new Set<string>()
  readonly #lines = new Map<string, string[]>()
  readonly #breakpoints = new Map<string, { location: Debugger.Location; stops: number }>()
  readonly #newScripts = new Map<string, string>()
  readonly #unsetLocations: Debugger.Location[] = []
  #usageAtFault: NodeJS.CpuUsage | undefined

  /** Create the debugger before the test files are loaded. `globals` is the global object of the tests. */
  constructor(listener: Listener, globals: object) {
    this.#listener = listener
    this.#globals = [globals, globalThis]
    this.#session.connect()
    // Enable before listening, because the scripts that are already loaded belong to earlier runs.
    this.#ask('Debugger.enable')
    this.#session.on('Debugger.scriptParsed', ({ params: { url, scriptId } }) => {
      if (listener.isTestFile(url)) this.#newScripts.set(scriptId, url)
    })
    this.#session.on('Debugger.paused', ({ params }) => {
      if (!isOwnWork()) withoutInterposer(() => orNothing(() => this.#onPause(params)))
      this.#session.post('Debugger.resume')
    })
  }

  /** Sets breakpoints in newly loaded files, and restores the breakpoints that were removed. */
  renew(): void {
    for (const [scriptId, url] of this.#newScripts) {
      this.#newScripts.delete(scriptId)
      // The script may have turned out to be another test's file.
      if (!this.#listener.isTestFile(url)) continue
      this.#testScripts.add(scriptId)
      this.#listener.onTestSource(this.#sourceOf(scriptId))
      this.#unsetLocations.push(...this.#statementsOf({ scriptId, lineNumber: 0, columnNumber: 0 }))
    }
    for (const breakpoint of this.#breakpoints.values()) breakpoint.stops = 0
    for (const location of this.#unsetLocations.splice(0)) {
      const id = this.#ask('Debugger.setBreakpoint', { location })?.breakpointId
      if (id) this.#breakpoints.set(id, { location, stops: 0 })
    }
  }

  stopAtExceptions(): void {
    this.#usageAtFault = process.cpuUsage()
    this.#ask('Debugger.setPauseOnExceptions', { state: 'all' })
  }

  close(): void {
    this.#session.disconnect()
    for (const owner of this.#globals) Reflect.deleteProperty(owner, Symbol.for(HANDOVER))
  }

  /** A session on the same thread answers before `post` returns. */
  #ask(method: string, params: object = {}): Untyped {
    let answer: unknown
    this.#session.post(method, params, (_, value) => {
      answer = value
    })
    return answer
  }

  #sourceOf(scriptId: string): string {
    return this.#ask('Debugger.getScriptSource', { scriptId })?.scriptSource ?? ''
  }

  #statementsOf(start: Debugger.Location): Debugger.Location[] {
    const locations: Debugger.BreakLocation[] = this.#ask('Debugger.getPossibleBreakpoints', { start })?.locations ?? []
    const last = locations.length >= LOCATIONS_PER_ANSWER ? locations.pop() : undefined
    return [...locations.filter(({ type }) => type !== 'call'), ...(last ? this.#statementsOf(last) : [])]
  }

  /** The inspector returns only a reference to a value. Code that it evaluates can hand over the value itself. */
  #fetch(method: string, params: object): unknown[] {
    const values: unknown[] = []
    const value = (handed: unknown): void => void values.push(handed)
    for (const owner of this.#globals)
      Reflect.defineProperty(owner, Symbol.for(HANDOVER), { value, configurable: true })
    this.#ask(method, { ...params, silent: true })
    return values
  }

  #valueOf({ objectId, value }: Untyped): unknown {
    const functionDeclaration = `function () { ${HAND_OVER}(this) }`
    return objectId ? this.#fetch('Runtime.callFunctionOn', { objectId, functionDeclaration })[0] : value
  }

  /**
   * A callback need not name its parameters, so its arguments are read from the call expression in the calling frame.
   */
  #argumentsFrom({ callFrameId, location: { scriptId, lineNumber, columnNumber } }: Debugger.CallFrame): unknown[] {
    const lines = this.#lines.get(scriptId) ?? this.#sourceOf(scriptId).split('\n')
    this.#lines.set(scriptId, lines)
    const text = lines
      .slice(lineNumber, lineNumber + 5)
      .join(' ')
      .slice(columnNumber)
      .slice(0, MOST_CALL_CHARACTERS)
    const names = /^[^(]*\(([^)]*)/.exec(text)?.[1]?.match(/(?<![\w$]|[^.]\.)[A-Za-z_$][\w$]*(\.[\w$]+)*/g) ?? []
    return [...new Set(names)].flatMap((name) =>
      this.#fetch('Debugger.evaluateOnCallFrame', { callFrameId, expression: `${HAND_OVER}(${name})` }),
    )
  }

  #onPause({ callFrames, hitBreakpoints = [], reason, data }: Debugger.PausedEventDataType): void {
    for (const breakpointId of hitBreakpoints) {
      const breakpoint = this.#breakpoints.get(breakpointId)
      if (!breakpoint || ++breakpoint.stops < MOST_STOPS) continue
      this.#ask('Debugger.removeBreakpoint', { breakpointId })
      this.#breakpoints.delete(breakpointId)
      this.#unsetLocations.push(breakpoint.location)
    }
    const isTests = ({ location }: Debugger.CallFrame): boolean => this.#testScripts.has(location.scriptId)
    if (reason === 'exception' || reason === 'promiseRejection') {
      this.#listener.onThrow(this.#valueOf(data), callFrames.findIndex(isTests))
      if (process.cpuUsage(this.#usageAtFault).user > MOST_MICROSECONDS)
        this.#ask('Debugger.setPauseOnExceptions', { state: 'none' })
    }
    for (const [depth, frame] of callFrames.entries()) {
      const callee = callFrames[depth - 1]
      if (isTests(frame)) this.#listener.onValues(this.#variablesOf(frame))
      else if (callee && isTests(callee)) this.#listener.onValues(this.#argumentsFrom(frame))
    }
  }

  #variablesOf(frame: Debugger.CallFrame): unknown[] {
    const scopes = frame.scopeChain.filter(({ type }) => type !== 'global').map(({ object }) => object)
    return [...scopes, frame.this]
      .map((owner) => this.#valueOf(owner))
      .filter((owner) => owner && !this.#globals.includes(owner))
      .flatMap((owner) => Object.values(Object.getOwnPropertyDescriptors(owner)).map(({ value }) => value))
  }
}
