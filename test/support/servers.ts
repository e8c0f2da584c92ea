import { workload } from './folder.ts'

/** Returns the line server with these habits (flags that change its behaviour), and a client that adds these lines. */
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
