import { type Throttle, throttleChannel } from '../copy-stack/throttle/throttle.ts'

/**
 * Records each throttle that a workload creates.
 * The returned function stops recording, and returns the throttles' unreleased guards.
 */
export function watchThrottles(isTheirs: () => boolean = () => true): () => string[] {
  const throttles: Throttle[] = []
  const note = (throttle: unknown): void => {
    if (isTheirs()) throttles.push(throttle as Throttle)
  }
  throttleChannel.subscribe(note)
  return () => {
    throttleChannel.unsubscribe(note)
    return throttles.flatMap((throttle) => throttle.guardsOut())
  }
}
