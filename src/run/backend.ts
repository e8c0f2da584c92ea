export const BACKENDS = ['memfs', 'real', 'strace', 'ptrace'] as const
export type Backend = (typeof BACKENDS)[number]

export const isTracer = (backend: Backend | undefined): boolean => backend === 'strace' || backend === 'ptrace'

/** Whether a backend works on this machine. */
export type Availability = { backend: Backend } & (
  | { works: true; detail?: string }
  | { works: false; why: string; remedy: string }
)
