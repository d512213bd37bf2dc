const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' }
/** Markup, the white space that a parser would normalise, and all that XML 1.0 cannot carry. */
const SPECIAL = /[&<>"\t\n\r]|[^\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu

/** Any text, made safe inside an element or a double-quoted attribute of XML or HTML. */
export function escapeMarkup(text: string): string {
  return text.replace(SPECIAL, (special) => {
    return ESCAPES[special] ?? ('\t\n\r'.includes(special) ? `&#${special.charCodeAt(0)};` : '\ufffd')
  })
}
