// The query editor: checks a query as it is typed, shows a fault in place, and previews its matches.
import type { Failure, Preview } from '../../../api/shapes.ts'
import { ApiError, call } from '../api.ts'
import { type Child, h, show } from '../dom.ts'
import { counted, shortSource } from '../format.ts'
import { button, complain, documentSummary, toast } from '../parts.ts'
import { afterTyping } from '../timing.ts'

const EXAMPLES = ['rust OR zig', 'title:"hash table"', 'tide NEAR/3 warning', '//item[category="Science"]']

/** The query with the faulty place marked, as a terminal shows it with a caret. */
export function fault({ message, query, offset = 0, hint }: Failure): Child[] {
  const [place = ''] = /^(?:[\p{L}\p{M}\p{N}_]+|.)/su.exec(query?.slice(offset) ?? '') ?? []
  const around = query && [query.slice(0, offset), h('mark', {}, place || '\u00a0'), query.slice(offset + place.length)]
  return [
    around && h('pre', { class: 'fault' }, ...around),
    h('p', { class: 'problem' }, message),
    hint && h('p', { class: 'hint' }, hint),
  ]
}

function verdict({ language, nested, tried, matched }: Preview): HTMLElement {
  if (nested) {
    const found = matched === 0 ? 'Nothing in the archive matches it yet.' : 'Among its matches in the archive are:'
    return h('p', { class: 'verdict' }, h('strong', {}, 'A valid nested query.'), ` ${found}`)
  }
  const kind = language === 'xpath' ? 'Valid XPath.' : 'A valid word query.'
  const result =
    tried === 0
      ? 'There are no recent documents to try it on yet.'
      : `It matches ${matched} of ${counted(tried, 'recent document')}.`
  return h('p', { class: 'verdict' }, h('strong', {}, kind), ` ${result}`)
}

function previewItem({ source, link, excerpt }: Preview['matches'][number]): HTMLElement {
  const origin = h('p', { class: 'meta' }, h('bdi', {}, shortSource(source)))
  return h('li', { class: 'item' }, origin, ...documentSummary(excerpt, link))
}

export function editor(onSubscribed: () => Promise<void>): HTMLElement {
  const plain = { autocomplete: 'off', autocapitalize: 'off', spellcheck: 'false' }
  const input = h('input', { id: 'query', class: 'code', 'aria-describedby': 'feedback', ...plain })
  const backfill = h('input', { type: 'checkbox' })
  const feedback = h('div', { id: 'feedback', class: 'feedback', 'aria-live': 'polite' })
  const matches = h('ol', { class: 'items preview', 'aria-label': 'Preview' })

  function showResult(invalid: boolean, message: Child[], items: Child[] = []): void {
    input.ariaInvalid = String(invalid)
    show(feedback, ...message)
    show(matches, ...items)
  }

  function showFailure(error: unknown): void {
    if (error instanceof ApiError) showResult(true, fault(error.failure))
    else complain(error)
  }

  async function preview(signal: AbortSignal): Promise<void> {
    const query = input.value.trim()
    if (query === '') return showResult(false, [examples])
    const found = await call<Preview>('/v1/preview', { body: { query }, signal })
    showResult(false, [verdict(found)], found.matches.map(previewItem))
  }

  const check = afterTyping((signal) => void preview(signal).catch(showFailure))

  function setQuery(query: string): void {
    input.value = query
    input.focus()
    check()
  }

  async function subscribe(): Promise<void> {
    const query = input.value.trim()
    if (query === '') return input.focus()
    await call('/v1/subscriptions', { body: { queries: [query], backfill: backfill.checked } })
    toast('Subscribed. The network holds your query.')
    if (input.value.trim() === query) setQuery('')
    await onSubscribed()
  }

  const tries = EXAMPLES.map((example) => button(example, () => setQuery(example), { class: 'chip' }))
  const examples = h('p', { class: 'chips' }, h('span', { class: 'meta' }, 'Try'), ...tries)
  const submit = button('Subscribe', () => subscribe().catch(showFailure), { type: 'submit', class: 'primary' })
  const label = h('label', { for: 'query' }, 'Query', h('span', {}, 'words, or XPath if it starts with /'))
  const earlier = h('label', { class: 'check' }, backfill, 'Also deliver what was published earlier')
  input.addEventListener('input', check)
  show(feedback, examples)
  return h(
    'div',
    { class: 'panel' },
    h('form', {}, label, h('div', { class: 'controls' }, input, submit), earlier, feedback),
    matches,
  )
}
