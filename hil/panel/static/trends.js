// The two plots of the last 30 seconds, and what any plot here looks like.
import { byId } from "./dom.js";

const SPAN_S = 30;
// Drawing is most of what the page costs, and the browser may share the controller's computer.
const DRAW_EVERY_S = 0.35;
const FONT = `12px ${getComputedStyle(document.body).fontFamily}`;
const AXIS = { stroke: "#50565d", font: FONT, grid: { stroke: "#dcdee0", width: 1 }, ticks: { show: false } };
export const line = (stroke, width) => ({ stroke, width, points: { show: false } });
let points = [], topPct = 100, drawnS = -Infinity;

export function plot(id, series, range, { spanS = [-SPAN_S, 0], incrs = [5, 10, 15], ...options } = {}) {
  const box = byId(id), hasTimes = id !== "signal-plot";
  const time = (s) => (s ? `${s < 0 ? "−" : "+"}${Math.abs(s)} s` : "now");
  const times = (_, ticks) => ticks.map((s) => (hasTimes ? time(s) : ""));
  const chart = new uPlot({
    width: 100,
    height: 50,
    padding: [7, 14, hasTimes ? 0 : 7, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: spanS }, y: { range } },
    axes: [
      { ...AXIS, size: hasTimes ? 20 : 0, gap: 4, space: 36, incrs, values: times },
      { ...AXIS, size: 44, gap: 4, space: 24 },
    ],
    series: [{}, ...series],
    ...options,
  }, [[], ...series.map(() => [])], box);
  const fit = () => chart.setSize({ width: box.clientWidth, height: box.clientHeight });
  new ResizeObserver(fit).observe(box);
  return chart;
}

// In coarse steps around the band, so that the scale seldom moves, and no spike flattens the plot.
function signalRange(_, least, most) {
  const band = points.findLast((point) => point[3] != null);
  if (!band) return [0, 1];
  const reference = (band[3] + band[4]) / 2, step = reference / 2;
  const top = Math.min(3 * reference, Math.max(1.5 * reference, Math.ceil(most / step) * step));
  return [least < step ? 0 : step, top];
}

const signalPlot = plot(
  "signal-plot",
  [line("#a7acb2", 1), line("#a7acb2", 1), line("#8d939a", 1), line("#1d2125", 2)],
  signalRange,
  { bands: [{ series: [1, 2], fill: "#cdd1d6" }] },
);
const overridePlot = plot("override-plot", [line("#1d2125", 1.5)], (_, __, most) => [
  0,
  Math.ceil(Math.max(topPct, most ?? 0) / 25) * 25,
]);

export function forgetTrends() {
  [points, drawnS] = [[], -Infinity];
}

export function showTrends(state) {
  points = [...points, ...state.trend].filter(([timeS]) => timeS > state.now_s - SPAN_S - 1);
  if (document.hidden || state.now_s - drawnS < DRAW_EVERY_S) return;
  drawnS = state.now_s;
  topPct = Math.max(100, state.settings?.max_pct ?? 0);
  const times = points.map(([timeS]) => timeS - state.now_s);
  const column = (index) => points.map((point) => point[index]);
  signalPlot.setData([times, column(4), column(3), column(1), column(2)]);
  overridePlot.setData([times, column(5)]);
}
