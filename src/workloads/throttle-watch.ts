import { type Throttle, throttleChannel } from '../copy-stack/throttle/throttle.ts'

/** Notes each throttle that a workload makes. The returned function stops, and gives the guards still out. */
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
