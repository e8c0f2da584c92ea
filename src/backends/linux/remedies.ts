export const PTRACE_FORBIDDEN_REMEDY =
  'in a container, allow ptrace (docker run --cap-add=SYS_PTRACE); under Yama, set kernel.yama.ptrace_scope to 0 or 1; and do not run iofault under another tracer or debugger'

export const NOT_LINUX = {
  works: false,
  why: `it needs Linux, and this is ${process.platform}`,
  remedy: 'run iofault in WSL 2 or a Linux container; here it can test only Node code, on memfs or real',
} as const
