import { paint } from './colour.ts'
import { safe } from './text.ts'

/** Labels in one column and values in the next. A label with several values takes a line for each. */
export function fields(rows: readonly (readonly [label: string, ...values: string[]])[]): string {
  const width = Math.max(...rows.map(([label]) => label.length)) + 2
  return rows
    .flatMap(([label, ...values]) =>
      values.map((value, at) => paint('dim', (at ? '' : label).padEnd(width)) + safe(value)),
    )
    .join('\n')
}
