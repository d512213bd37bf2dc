import { Parser } from 'htmlparser2'
import type { Fetched } from './download.ts'
import { LARGE_FEED_BYTES, MAX_DISCOVERED, SNIFF_BYTES } from './limits.ts'
import { parseHttpUrl } from './url.ts'

const FEED_TYPE = /^\s*(?:application\/(?:x[.-])?(?:rss|atom|rdf)\+xml|(?:text|application)\/xml)\s*(?:;|$)/i
const PAGE_ELEMENTS = new Set(['html', 'head', 'body', 'meta', 'link', 'title', 'script', 'div', 'h1', 'p', 'center'])

/** Enough decoding to read markup and addresses, which are ASCII in any encoding but UTF-16. */
function markupOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff || bytes[1] === 0) return new TextDecoder('utf-16le').decode(bytes)
  return new TextDecoder(bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : 'utf-8').decode(bytes)
}

/** Servers send feeds as HTML and pages as XML, so the first element decides, and the media type does not. */
export function kindOf(bytes: Uint8Array): 'page' | 'opml' | 'xml' {
  let first = ''
  const parser = new Parser({
    onprocessinginstruction(_name, data): void {
      if (/^!doctype\s+html/i.test(data)) first ||= 'html'
    },
    onopentagname(name): void {
      first ||= name
      parser.pause()
    },
  })
  const start = markupOf(bytes.subarray(0, SNIFF_BYTES))
  parser.write(start)
  if (first === 'opml') return 'opml'
  // A server's own error messages, in HTML, may stand before a feed.
  const isFeedBehindJunk = first !== 'html' && /<(?:rss|feed|rdf:RDF)[\s>]/.test(start)
  return PAGE_ELEMENTS.has(first) && !isFeedBehindJunk ? 'page' : 'xml'
}

/** The feeds that a web page advertises, in its own order, but with feeds of comments last. */
export function advertisedFeeds(page: Fetched): string[] {
  const links: Record<string, string | undefined>[] = []
  let base: string | undefined
  new Parser({
    onopentag(name, attributes): void {
      if (name === 'base') base ??= attributes.href
      if ((name === 'link' || name === 'a') && advertises(attributes)) links.push(attributes)
    },
  }).end(markupOf(page.bytes.subarray(0, LARGE_FEED_BYTES)))
  const baseUrl = resolve(base ?? '', page.url)[0] ?? page.url
  const ofComments = (link: (typeof links)[number]): number =>
    Number(/\bcomments\b/i.test(`${link.title} ${link.href}`))
  const urls = links.sort((a, b) => ofComments(a) - ofComments(b)).flatMap(({ href = '' }) => resolve(href, baseUrl))
  return [...new Set(urls)].slice(0, MAX_DISCOVERED)
}

function advertises({ rel = '', type, href }: Record<string, string | undefined>): boolean {
  const relations = rel.toLowerCase().split(/\s+/)
  if (!href?.trim()) return false
  return type === undefined ? relations.includes('feed') : FEED_TYPE.test(type) && relations.some(isFeedRelation)
}

const isFeedRelation = (relation: string): boolean => relation === 'alternate' || relation === 'feed'

function resolve(href: string, base: string): string[] {
  try {
    return [parseHttpUrl(href, base).href]
  } catch {
    return []
  }
}
