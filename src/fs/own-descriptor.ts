const OWN_DESCRIPTOR = /^\/+(?:proc\/+(?:self|thread-self|(\d+))(?:\/+task\/+\d+)?|dev)\/+fd\/+(\d+)(\/.*)?$/s
const STANDARD_STREAMS = ['/dev/stdin', '/dev/stdout', '/dev/stderr']

/** Parses a path that leads through a descriptor, such as `/dev/fd/3/a`. `pid` is set if the path names a process. */
export function descriptorInPath(path: string): { fd: number; rest: string; pid?: number } | undefined {
  const [, pid, fd = STANDARD_STREAMS.indexOf(path), rest = ''] = OWN_DESCRIPTOR.exec(path) ?? []
  return fd === -1 ? undefined : { fd: Number(fd), rest, pid: pid === undefined ? undefined : Number(pid) }
}
