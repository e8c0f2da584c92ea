// These packages publish their tests in their tarballs. Each test script is the package's own, without its linters.
import fs from 'node:fs'
import path from 'node:path'
import { INSTALL_ENV, mustRun } from './support.mjs'

export const REAL_SUITES = {
  'sonic-boom': {
    version: '5.0.2',
    script: 'node --test test/*.test.js',
    needs: ['@sinonjs/fake-timers', 'proxyquire'],
  },
  'replace-in-file': {
    version: '8.4.0',
    script: "mocha 'src/**/*.spec.js'",
    needs: ['chai', 'chai-as-promised', 'mocha'],
  },
}

/** Unpacks the package into an empty folder, and installs what its tests need. Returns the project's folder. */
export function unpackSuite(name, folder) {
  const { version, script, needs } = REAL_SUITES[name]
  const project = path.join(folder, 'package')
  const npm = (cwd, ...args) =>
    mustRun(['npm', ...args, '--prefix', cwd, '--prefer-offline', '--ignore-scripts'], { cwd, env: INSTALL_ENV })
  npm(folder, 'pack', `${name}@${version}`)
  mustRun(['tar', 'xzf', `${name}-${version}.tgz`], { cwd: folder })
  const manifest = JSON.parse(fs.readFileSync(`${project}/package.json`, 'utf8'))
  const devDependencies = Object.fromEntries(needs.map((each) => [each, manifest.devDependencies[each]]))
  fs.writeFileSync(
    `${project}/package.json`,
    JSON.stringify({ ...manifest, devDependencies, scripts: { test: script } }),
  )
  npm(project, 'install', '--no-audit')
  return project
}
