import { defineConfig } from 'vitest/config'

export default defineConfig({
  // Node 20 has no `using`, so tests are lowered to what it can parse.
  oxc: { target: 'es2022' },
  test: { include: ['test/**/*.test.ts'], testTimeout: 60_000 },
})
