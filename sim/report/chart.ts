import * as Plot from '@observablehq/plot'
import { parseHTML } from 'linkedom'

export interface Point {
  readonly series: string
  readonly x: number | string
  readonly y: number
  /** Half the height of its error bar. */
  readonly margin?: number
}

export interface Axis {
  readonly label: string
  readonly log?: boolean
  readonly percent?: boolean
  /** A value that the axis must reach down to, if not zero. */
  readonly from?: number
}

export interface Chart {
  /** Its file's name, without the extension. */
  readonly name: string
  readonly title: string
  readonly x: Axis
  readonly y: Axis
  readonly points: readonly Point[]
  /** `lines` has a dot at each point, and `curves` none. */
  readonly form: 'lines' | 'curves' | 'bars'
}

const WIDTH = 520
const FRAME_HEIGHT = 220
const ROW_HEIGHT = 17
const MARGIN = { left: 56, right: 24, bottom: 52 }
/** The most that a character of a tick's label takes, and the tick with its gap. */
const LABEL = { character: 8, tick: 10 }
/** Okabe and Ito's colours, which the colour-blind can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000', '#999999']
/** With more points than this, a tick at each would crowd the axis. */
const MAX_OWN_TICKS = 8
/** More names than this overlap unless they slant. */
const MAX_LEVEL_LABELS = 4

const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 4 })

function tickFormat({ percent }: Axis): (value: number | string) => string {
  return (value): string => {
    if (typeof value === 'string') return value
    return percent ? `${compact.format(100 * value)}%` : compact.format(value)
  }
}

/** The title and legend are marks, since Plot's own are HTML, and the file has to stand alone. */
function heading(title: string, series: readonly string[], top: number, left: number): Plot.Markish[] {
  const corner = { frameAnchor: 'top-left', lineAnchor: 'middle' } as const
  const legend = series.flatMap((name, i) => {
    const dy = ROW_HEIGHT * (i + 2) - top
    return [
      Plot.dot([name], { ...corner, dx: 18 - left, dy, r: 4, fill: COLOURS[i % COLOURS.length] }),
      Plot.text([name], { ...corner, dx: 28 - left, dy }),
    ]
  })
  const style = { fontSize: 13, fontWeight: 'bold' }
  return [Plot.text([title], { ...corner, ...style, dx: 12 - left, dy: 15 - top }), ...legend]
}

function dataMarks({ form, y }: Chart, points: readonly Point[]): Plot.Markish[] {
  const spread = points.filter(({ margin }) => margin)
  const low = (point: Point): number => Math.max(y.log ? point.y / 10 : 0, point.y - (point.margin ?? 0))
  const high = (point: Point): number => point.y + (point.margin ?? 0)
  return [
    form === 'bars'
      ? Plot.barY(points, { x: 'x', y: 'y', fill: 'series' })
      : Plot.line(points, { x: 'x', y: 'y', stroke: 'series' }),
    form === 'lines' ? Plot.dot(points, { x: 'x', y: 'y', fill: 'series', r: 3 }) : null,
    Plot.ruleX(spread, { x: 'x', y1: low, y2: high, stroke: form === 'bars' ? 'currentColor' : 'series' }),
    y.log ? null : Plot.ruleY([y.from ?? 0], { strokeOpacity: y.from ? 0 : 1 }),
  ]
}

/** Whole decades around the values, so that a log axis always has labelled ticks. */
function decades(values: readonly number[]): { domain: number[]; ticks: number[] } {
  const low = Math.floor(Math.log10(values.reduce((a, b) => Math.min(a, b))))
  const high = Math.max(low + 1, Math.ceil(Math.log10(values.reduce((a, b) => Math.max(a, b)))))
  return { domain: [10 ** low, 10 ** high], ticks: Array.from({ length: high - low + 1 }, (_, i) => 10 ** (low + i)) }
}

/** A whole SVG file. */
export function drawChart(chart: Chart): string {
  const usual = plot(chart, MARGIN.left)
  // Plot chooses the ticks, and clips a label that is wider than the margin.
  const labels = [...usual.querySelectorAll('[aria-label="y-axis tick label"] text')]
  const left = LABEL.tick + LABEL.character * Math.max(0, ...labels.map((label) => label.textContent?.length ?? 0))
  const svg = left > MARGIN.left ? plot(chart, left) : usual
  svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg')
  svg.setAttribute('style', 'background:#fff;color:#222;font-size:12px')
  return `${svg.toString()}\n`
}

function plot(chart: Chart, left: number): ReturnType<typeof Plot.plot> {
  const { x, y } = chart
  const points = chart.points.filter((point) => !y.log || point.y > 0)
  const series = [...new Set(points.map((point) => point.series))]
  const named = series.filter((name) => name !== '')
  const xs = [...new Set(points.map((point) => point.x))]
  const top = ROW_HEIGHT * (named.length + 2) + 24
  const across =
    chart.form === 'bars' || xs.some((value) => typeof value === 'string')
      ? ({
          type: chart.form === 'bars' ? 'band' : 'point',
          domain: xs,
          tickRotate: xs.length > MAX_LEVEL_LABELS ? -12 : 0,
        } as const)
      : ({ type: x.log ? 'log' : 'linear', inset: 8, ticks: x.log && xs.length <= MAX_OWN_TICKS ? xs : 6 } as const)
  const up = y.log && points.length > 0 ? ({ type: 'log', ...decades(points.map((point) => point.y)) } as const) : {}
  return Plot.plot({
    document: parseHTML('<!doctype html><html></html>').document,
    width: WIDTH,
    height: top + FRAME_HEIGHT + MARGIN.bottom,
    marginTop: top,
    marginLeft: left,
    marginRight: MARGIN.right,
    marginBottom: MARGIN.bottom,
    ariaLabel: chart.title,
    x: { label: x.label, labelAnchor: 'center', labelArrow: 'none', tickFormat: tickFormat(x), ...across },
    y: { label: null, grid: true, nice: true, tickFormat: tickFormat(y), ...up },
    color: { type: 'categorical', domain: series, range: COLOURS },
    marks: [
      ...heading(chart.title, named, top, left),
      Plot.text([y.label], { frameAnchor: 'top-left', dx: 12 - left, dy: -22, fontStyle: 'italic' }),
      ...dataMarks(chart, points),
    ],
  })
}
