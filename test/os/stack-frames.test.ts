import { expect, test } from 'vitest'
import { userFrames } from '../../src/os/stack-frames.ts'

test("Yarn's runtime is no frame of the user's, and a virtual path leads to the real file", () => {
  const stack = `Error
    at NodeFS.writeSync (/repo/.pnp.cjs:3270:26)
    at load (file:///repo/.pnp.loader.mjs:1480:9)
    at put (/repo/.yarn/__virtual__/a-virtual-0123456789/2/cache/a.zip/node_modules/a/index.js:1:2)
    at save (file:///repo/.yarn/__virtual__/store-virtual-0123456789/1/packages/store/index.js:3:4)`
  expect(userFrames(stack).map(({ location }) => location)).toEqual([
    '/cache/a.zip/node_modules/a/index.js:1:2',
    '/repo/packages/store/index.js:3:4',
  ])
})
