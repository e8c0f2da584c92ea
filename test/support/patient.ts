// An emulated processor needs longer than the default timeout just to start Node under a tracer.
import * as iofault from '../../src/index.ts'

export const PATIENT = { timeout: '5m' }

export const runScenario = (scenario, options) => iofault.runScenario({ ...PATIENT, ...scenario }, options)
export const sweep = (scenario, options) => iofault.sweep({ ...PATIENT, ...scenario }, options)
