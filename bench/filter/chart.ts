import * as Plot from '@observablehq/plot'
import { parseHTML } from 'linkedom'
import { type Result, SAX, SEINE } from './measure.ts'
import { median } from './report.ts'
import { LIBXML2, LUCENE, YFILTER } from './workloads.ts'

const TITLE = 'Documents a second, on one thread'
const ENGINES = [SEINE, YFILTER, LUCENE, LIBXML2, SAX]
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#999999']
const SYMBOLS = ['circle', 'square', 'triangle', 'diamond', 'cross'] as const
const ROW_HEIGHT = 22
const LEGEND_STEP = 118

/** A whole SVG file: a row for each workload, and a dot for each engine's warm median. */
export function drawChart(results: readonly Result[]): string {
  const points = results.flatMap(({ workload, scores }) =>
    [...scores].map(([engine, { warm }]) => ({ workload: workload.name, engine, rate: median(warm) })),
  )
  // Plot's own legend is HTML, and the file has to stand alone.
  const legend = ENGINES.filter((engine) => points.some((point) => point.engine === engine)).flatMap((engine, i) => {
    const place = { frameAnchor: 'top-left', lineAnchor: 'middle', dy: -20 } as const
    const style = { fill: COLOURS[ENGINES.indexOf(engine)], symbol: SYMBOLS[ENGINES.indexOf(engine)], r: 4 }
    return [
      Plot.dot([engine], { ...place, ...style, dx: i * LEGEND_STEP }),
      Plot.text([engine], { ...place, dx: i * LEGEND_STEP + 10 }),
    ]
  })
  const svg = Plot.plot({
    document: parseHTML('<!doctype html><html></html>').document,
    width: 720,
    height: 90 + ROW_HEIGHT * results.length,
    marginLeft: 110,
    marginTop: 42,
    marginBottom: 46,
    ariaLabel: TITLE,
    x: { type: 'log', nice: true, grid: true, ticks: 6, label: TITLE, labelAnchor: 'center', labelArrow: 'none' },
    y: { domain: results.map(({ workload }) => workload.name), label: null, grid: true },
    color: { domain: ENGINES, range: COLOURS },
    symbol: { domain: ENGINES, range: SYMBOLS },
    marks: [...legend, Plot.dot(points, { x: 'rate', y: 'workload', fill: 'engine', symbol: 'engine', r: 4 })],
  })
  svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg')
  svg.setAttribute('style', 'background:#fff;color:#222;font-size:12px')
  return `${svg.toString()}\n`
}
