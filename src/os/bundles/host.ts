/** Provides what the code in a bundle cannot do by itself, since it runs as a script and not as a module. */
export interface BundleHost {
  /** Calls `import()` as if from a file in the bundle folder. */
  import(specifier: string): Promise<Record<string, unknown>>
  /** Returns the exports of another bundle. */
  load(name: string): unknown
  /**
   * Saves the code compiled so far for later processes, unless the cache already covers these kinds of `work`. The
   * cache only grows, so in time it covers everything that the user does.
   */
  keepCompiledCode(work: readonly string[]): void
}

declare const bundleHost: BundleHost

export const isBundled = (): boolean => typeof bundleHost !== 'undefined'

/** Only code that runs from a bundle may call this. */
export const host = (): BundleHost => bundleHost
