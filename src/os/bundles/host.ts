/** What the code in a bundle cannot do by itself, since it runs as a script and not as a module. */
export interface BundleHost {
  /** `import()`, as from a file in the bundle folder. */
  import(specifier: string): Promise<Record<string, unknown>>
  /** The exports of another bundle. */
  load(name: string): unknown
  /**
   * Saves what has been compiled so far for later processes, unless that was done after such `work` before. What is
   * saved only grows, so it comes to cover all that the user does.
   */
  keepCompiledCode(work: readonly string[]): void
}

declare const bundleHost: BundleHost

export const isBundled = (): boolean => typeof bundleHost !== 'undefined'

/** Only for code that runs from a bundle. */
export const host = (): BundleHost => bundleHost
