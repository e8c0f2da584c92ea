export {
  type Guard,
  type MetadataOp,
  type Rate,
  type Side,
  Throttle,
  type ThrottleLimits,
  type ThrottleOptions,
} from './throttle.ts'
export type { Clock } from './token-bucket.ts'
export type { WaitOptions } from './wait-queue.ts'
