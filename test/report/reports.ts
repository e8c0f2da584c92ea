export const COUNTS = { calls: 3, runs: 9, sampledOut: 0, unsupported: 0, unfired: 0 }

export const finding = (keys = {}) => ({
  kind: 'data-loss',
  severity: 'error',
  origin: 'workload',
  message: 'bytes were lost',
  ...keys,
})

export const sweepWith = (findings, keys = {}) => ({
  name: 'save',
  file: 's.yml',
  backend: 'memfs',
  status: findings.some(({ severity, accepted }) => severity === 'error' && !accepted) ? 'failed' : 'passed',
  mismatches: [],
  findings,
  sweep: COUNTS,
  ...keys,
})

export const HALT = {
  kind: 'power-loss',
  at: 'after rename out.tmp → out (call 7)',
  lost: ['the 5 bytes of out.tmp'],
  kept: ['the rename to out'],
  seenOn: ['xfs'],
  fix: 'sync out.tmp before the rename',
}
