export { type CopyResult, copy } from './copy.ts'
export type { CopyFailure, CopyOptions, CopyProgress, ErrorChoice } from './options.ts'
