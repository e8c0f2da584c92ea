export const BACKENDS = ['memfs', 'real', 'strace', 'ptrace'] as const
export type Backend = (typeof BACKENDS)[number]

/** Whether a backend works on this machine. */
export type Availability = { backend: Backend } & (
  | { works: true; detail?: string }
  | { works: false; why: string; remedy: string }
)
