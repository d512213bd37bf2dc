// Runs the built `seine` as users do.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { afterAll, vi } from 'vitest'

const MAIN = resolve(import.meta.dirname, '../../dist/bin/main.js')

export const until = (condition) => vi.waitUntil(condition, { timeout: 80_000, interval: 20 })

export const rss = (...titles) =>
  `<rss version="2.0"><channel><title>Test</title>${titles.map((title) => `<item><title>${title}</title></item>`).join('')}</channel></rss>`

/** A temporary folder and the processes started in it, all removed after the file's tests. */
export function sandbox() {
  const folder = mkdtempSync(join(tmpdir(), 'seine-test-'))
  const started = []
  afterAll(async () => {
    await Promise.all(started.map((each) => each.stop('SIGKILL')))
    rmSync(folder, { recursive: true, force: true })
  })

  function start(args, env = {}) {
    const plain = { SEINE_DIR: join(folder, 'default'), FORCE_COLOR: '', NO_COLOR: '', BROWSER: 'none', TMPDIR: folder }
    const child = spawn(process.execPath, [MAIN, ...args], { cwd: folder, env: { ...process.env, ...plain, ...env } })
    const running = {
      child,
      stdout: '',
      stderr: '',
      status: undefined,
      get lines() {
        return running.stdout
          .split('\n')
          .slice(0, -1)
          .map((line) => JSON.parse(line))
      },
      ended: once(child, 'close').then(([status, signal]) => Object.assign(running, { status: status ?? signal })),
      stop(signal = 'SIGTERM') {
        child.kill(signal)
        return running.ended
      },
    }
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        running[stream] += text
      })
    }
    started.push(running)
    return running
  }

  function run(args, { input = '', env = {} } = {}) {
    const running = start(args, env)
    running.child.stdin.on('error', () => {}).end(input)
    return running.ended
  }

  /** The lines of a command that must succeed at the peer in `dir`. */
  async function json(dir, ...args) {
    const result = await run([...args, '--dir', dir, '--json'])
    if (result.status !== 0) throw new Error(`seine ${args[0]} ended with ${result.status}: ${result.stderr}`)
    return result.lines
  }

  async function peer(dir, ...args) {
    const running = start(['peer', '--dir', dir, '--json', ...args])
    await until(() => running.stdout.includes('\n') || running.status !== undefined)
    if (running.status !== undefined) throw new Error(`The peer did not start: ${running.stderr}`)
    return Object.assign(running, { ready: running.lines[0] })
  }

  function file(name, content) {
    writeFileSync(join(folder, name), content)
    return name
  }

  return { folder, start, run, json, peer, file }
}
