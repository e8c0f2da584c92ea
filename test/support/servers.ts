import { workload } from './folder.ts'

/** The line server with these habits, and a client that adds these lines. */
export const lineServer = (habits, lines = []) => ({
  script: workload('line-server.mjs'),
  args: habits,
  client: { module: workload('line-client.mjs'), args: lines },
})

export const lineScenario = (...habits) => ({
  files: { log: 'old;' },
  run: lineServer(habits, ['a', 'b']),
  inspect: lineServer([]),
})
