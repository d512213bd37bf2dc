import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { createServer } from 'node:http'
import { delimiter, join } from 'node:path'
import { type Browser, chromium, type Page } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { rss, sandbox } from '../cli/processes.ts'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome']
const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)))
const executablePath = onPath.find((path) => existsSync(path))
if (executablePath === undefined) console.warn('Skipped the tests of the page: there is no Chromium on PATH.')

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]
const HOSTILE = `<rss version="2.0"><channel><title>Test</title><item>
  <title>Tide &lt;img src=x onerror=alert(1)&gt; &lt;script&gt;alert(2)&lt;/script&gt;</title>
  <link>javascript:alert(3)</link><description>The tide turns.</description></item></channel></rss>`

describe.skipIf(executablePath === undefined)('the page', () => {
  const { json, peer, file } = sandbox()
  const feedServer = createServer((_, response) => response.end(rss('Polled')))
  const [requested, problems] = [[], []]
  let browser: Browser
  let page: Page
  let api: string

  const visit = (name) => page.getByRole('navigation').getByRole('link', { name }).press('Enter')

  beforeAll(async () => {
    api = (await peer('a')).ready.api
    await peer('b', '--join', (await json('a', 'invite'))[0].invite)
    await once(feedServer.listen(0, '127.0.0.1'), 'listening')
    browser = await chromium.launch({ executablePath, args: QUIET })
    page = await browser.newPage()
    page.setDefaultTimeout(60_000)
    page.on('request', (request) => requested.push(request.url()))
    page.on('pageerror', (error) => problems.push(error.message))
    page.on('dialog', (dialog) => problems.push(dialog.message()) && dialog.dismiss())
    page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && problems.push(message.text()))
  }, 180_000)

  afterAll(async () => {
    await browser?.close()
    feedServer.close().closeAllConnections()
  })

  it('signs in by the address that seine open prints, and leaves no secret in it', async () => {
    await page.goto(api)
    await page.getByText('This browser is not signed in').waitFor()
    await page.goto((await json('a', 'open'))[0].url)
    await page.getByText('Nothing to catch yet').waitFor()
    expect(page.url()).toBe(`${api}/`)
  })

  it("shows a query's fault in place, and subscribes by keyboard", async () => {
    await visit('Subscriptions')
    const query = page.getByLabel('Query')
    await query.fill('//item[title oops]')
    expect(await page.locator('.fault mark').textContent()).toBe('oops')
    await query.fill('tide')
    await query.press('Enter')
    await page.getByRole('heading', { name: '1 subscription' }).waitFor()
    expect(await json('a', 'subscriptions')).toMatchObject([{ query: 'tide' }])
  })

  it('shows what another peer publishes without a reload, with markup as text and matches marked', async () => {
    await visit('Inbox')
    await page.getByText('Waiting for the first match').waitFor()
    await json('b', 'publish', file('hostile.xml', HOSTILE))
    const [{ title }] = await json('a', 'inbox')
    expect(title).toContain('<script>')
    expect(await page.locator('.item .title').textContent()).toBe(title)
    expect(await page.locator('.item mark').allTextContents()).toEqual(['Tide', 'tide'])
    expect(await page.locator('.item :is(img, script, .title a)').count()).toBe(0)
  })

  it('previews a query on recent documents', async () => {
    await visit('Subscriptions')
    await page.getByLabel('Query').fill('turns')
    expect(await page.locator('.preview mark').textContent()).toBe('turns')
  })

  it('searches what was published, with markup as text and matches marked, also after a reload', async () => {
    await visit('Search')
    await page.getByRole('searchbox').fill('turns')
    await page.keyboard.press('Enter')
    await page.getByText('1 document.').waitFor()
    await page.reload()
    expect(await page.locator('.search .item mark').textContent()).toBe('turns')
    expect(await page.locator('.item :is(img, script, .title a)').count()).toBe(0)
    await page.getByRole('searchbox').fill('//item')
    await page.keyboard.press('Enter')
    await page.getByText('has no anchor').waitFor()
  })

  it('follows a feed and shows its health', async () => {
    await visit('Feeds')
    await page.getByLabel('Address').fill(`http://127.0.0.1:${feedServer.address().port}/feed`)
    await page.keyboard.press('Enter')
    expect(await page.locator('.badge.ok').textContent()).toBe('Healthy')
  })

  it('asks for a missing address, and never shows the password in one', async () => {
    const address = page.getByLabel('Address')
    await page.getByRole('button', { name: 'Follow' }).click()
    expect(await address.evaluate((input) => input === document.activeElement)).toBe(true)
    const place = `127.0.0.1:${feedServer.address().port}/private`
    await address.fill(`http://ada:hidden@${place}`)
    await address.press('Enter')
    await page.getByRole('button', { name: `Remove http://${place}` }).click()
    await page.getByText(`No longer following http://${place}`).waitFor()
  })

  it('draws each state in the colours of its holders', async () => {
    await visit('Network')
    await page.locator('.automaton .peer-1').first().waitFor({ state: 'attached' })
    expect(await page.locator('tbody tr').count()).toBe(2)
    expect(await page.locator('.state').first().locator('.arc').count()).toBe(2)
  })

  it('fits a phone, and switches theme', async () => {
    await page.setViewportSize({ width: 360, height: 700 })
    for (const [name, content] of [
      ['Inbox', '.item'],
      ['Subscriptions', '.row'],
      ['Feeds', '.row'],
      ['Network', '.state'],
    ]) {
      await visit(name)
      await page.locator(`.${name.toLowerCase()} ${content}`).first().waitFor()
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360)
    }
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor)
    const light = await background()
    await page.getByRole('button', { name: /light and dark/ }).click()
    expect(await background()).not.toBe(light)
  })

  it('has loaded nothing from elsewhere and run no script of a feed, under a strict policy', async () => {
    expect(new Set(requested.map((url) => new URL(url).origin))).toEqual(new Set([api]))
    expect(problems).toEqual([])
    const policy = (await fetch(api)).headers.get('content-security-policy')
    expect(policy).toMatch(/^default-src 'none'; script-src 'self';/)
  })
})
