import { capabilitiesOf } from '../backends/backends.ts'
import { type Amendment, parseScenario } from '../scenario/parse-scenario.ts'
import { isInvalid, type Scenario, type ScenarioOrInvalid, type ScenarioSource } from '../scenario/scenario.ts'
import { codeSource } from '../scenario/source.ts'

/** A loaded scenario keeps its source under this key. Spreading the scenario copies the key too. */
export const SOURCE = Symbol('iofault.source')

export function fromInput(input: unknown, amend?: Amendment): ScenarioOrInvalid {
  const source: ScenarioSource | undefined = Object(input)[SOURCE]
  return parseScenario(input, source ?? codeSource(), amend)
}

export function invalidError(reason: string): Error {
  return Object.assign(new TypeError(reason), { code: 'ERR_IOFAULT_INVALID' })
}

/** Parses options that are a subset of a scenario's keys. Throws if they are not valid. */
export function fromOptions(options: object, keys: Record<string, true>, run: () => unknown): Scenario {
  const allowed = Object.keys(keys)
  const scenario = fromInput({ ...options, run })
  if (isInvalid(scenario)) throw invalidError(scenario.reason)
  const other = Object.keys(scenario.document).find((key) => key !== 'run' && !allowed.includes(key))
  if (other) throw invalidError(`${other} is not an option here; the options are ${allowed.join(', ')}`)
  if (scenario.backend && !capabilitiesOf(scenario.backend).function) {
    throw invalidError(
      `${scenario.backend} cannot run inside this process; use memfs or real, or a scenario with a module`,
    )
  }
  return scenario
}
