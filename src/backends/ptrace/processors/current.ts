import { arm64 } from './arm64.ts'
import type { Processor } from './processor.ts'
import { x64 } from './x64.ts'

/** The keys are the values of `process.arch`. */
export const PROCESSORS: Readonly<Record<string, Processor>> = { x64, arm64 }

/** On an unsupported processor the backend is unavailable, so the fallback to x64 is never used for tracing. */
export const processor: Processor = PROCESSORS[process.arch] ?? x64

export const REGISTERS: Processor['registers'] = processor.registers
