import { parseHTML } from 'linkedom'
import { expect, test } from 'vitest'
import { drawChart } from '../../../sim/report/chart.ts'

test.each([
  [true, [1e-6, 0.1], '0.0001%'],
  [false, [0, 1e-7], '0.000002%'],
])('the margin has room for the longest label (log: %s)', (log, values, longest) => {
  const points = values.map((y, x) => ({ series: '', x, y }))
  const y = { label: 'y', percent: true, log }
  const { document } = parseHTML(drawChart({ name: 'a', title: 'A', x: { label: 'x' }, y, points, form: 'lines' }))
  const labels = [...document.querySelectorAll('[aria-label="y-axis tick label"] text')]
  const label = labels.find(({ textContent }) => textContent === longest)
  const rightEdge = Number(/translate\(([\d.]+)/.exec(label.getAttribute('transform'))[1]) - 9
  // A digit of the widest common font, DejaVu Sans, is 7.6 pixels at this size.
  expect(rightEdge).toBeGreaterThan(7.6 * longest.length)
})
