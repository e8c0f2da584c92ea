import { arm64 } from './arm64.ts'
import type { Processor } from './processor.ts'
import { x64 } from './x64.ts'

/** The keys are the values of `process.arch`. */
export const PROCESSORS: Readonly<Record<string, Processor>> = { x64, arm64 }

/** This machine's processor. On any other than those above, the backend is unavailable and never reads this. */
export const processor: Processor = PROCESSORS[process.arch] ?? x64

export const REGISTERS: Processor['registers'] = processor.registers
