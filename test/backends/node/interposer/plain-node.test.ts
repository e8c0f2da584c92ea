// Without rules, code that works in plain Node must work on `real`.
// On `memfs` it must either work or be refused with a message that names what is unsupported.
import { pathToFileURL } from 'node:url'
import { execaNode } from 'execa'
import { describe, expect, test } from 'vitest'
import { runScenario, sweep } from '../../../../src/index.ts'
import { folderWith, moduleWith } from '../../../support/folder.ts'

const FILES = { 'sub/file': 'text' }

const INTO_ITSELF = `fs.symlinkSync(process.cwd() + '/sub', 'link')
  try { fs.cpSync(process.cwd() + '/sub', process.cwd() + '/link/inner', { recursive: true }) } catch ({ code }) { return code }`
const WEB_STREAM = `const handle = await fsp.open('sub/file'), chunks = []
  for await (const chunk of handle.readableWebStream()) chunks.push(chunk.constructor.name + ' ' + Buffer.from(chunk))
  await handle.close()
  return chunks`
const TRANSFER = `const handle = await fsp.open('sub/file'), { port1, port2 } = new threads.MessageChannel()
  port1.postMessage(handle, [handle])
  const received = threads.receiveMessageOnPort(port2).message, text = await received.readFile('utf8')
  await received.close()
  port1.close()
  return [handle.fd, text]`
const SOCKET = `const server = net.createServer((socket) => socket.end('hello'))
  await new Promise((resolve, reject) => server.on('error', reject).listen('sub/socket', resolve))
  const answer = String(await new Promise((resolve) => net.connect('sub/socket').on('data', resolve)))
  fs.writeFileSync('answer', answer)
  server.unref()
  return answer`

const workloadOf = (body) =>
  moduleWith(`import net from 'node:net'; import threads from 'node:worker_threads'
export default async () => { ${body} }`)

async function plainResultOf({ module }) {
  const code = `import work from '${pathToFileURL(module)}'; console.log(JSON.stringify(await work()))`
  const cwd = folderWith(FILES)
  return JSON.parse((await execaNode(`${folderWith({ 'main.mjs': code })}/main.mjs`, { cwd })).stdout)
}

describe.each([
  ['cpSync into itself through a link', INTO_ITSELF, undefined],
  ['a web stream of a FileHandle', WEB_STREAM, undefined],
  ['the transfer of a FileHandle', TRANSFER, 'transfers a FileHandle'],
  ['a Unix socket in a subfolder', SOCKET, 'listens on a Unix socket'],
])('%s', (_, body, refusal) => {
  test.each(['real', 'memfs'])('on %s', async (backend) => {
    const run = workloadOf(body)
    const result = await plainResultOf(run)
    expect(await runScenario({ backend, files: FILES, run, expect: { result } })).toMatchObject(
      backend === 'memfs' && refusal ? { reason: expect.stringContaining(refusal) } : { status: 'passed' },
    )
  })
})

test('a sweep moves to real for a Unix socket in a subfolder', async () => {
  const swept = await sweep({ files: FILES, run: workloadOf(SOCKET), sweep: { ops: 'write', errors: 'EIO' } })
  expect(swept).toMatchObject({ backend: 'real', status: 'passed' })
})
