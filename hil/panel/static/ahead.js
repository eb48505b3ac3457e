// The load that the controller's map expects over the next seconds, at the programmed feed.
import { byId, fixed, setText } from "./dom.js";
import { line, plot } from "./trends.js";

const SPAN_S = 5;
const DRAW_EVERY_S = 0.35;
let chart = null, drawnS = -Infinity;

// In coarse steps, so that the scale seldom moves.
const range = (_, __, most) => [0, Math.max(150, Math.ceil((most ?? 0) / 50) * 50)];

function describe({ points, status }) {
  const known = points.filter(([, loadPct]) => loadPct != null);
  if (!known.length) return status;
  const over = known.find(([, loadPct]) => loadPct > 110);
  const peak = `Peak ${fixed(Math.max(...known.map(([, loadPct]) => loadPct)))} %`;
  return !over ? peak : over[0] < 0.1 ? `${peak}, heavy now` : `${peak}, heavy in ${fixed(over[0], 1)} s`;
}

export function showAhead({ ahead, now_s: nowS }) {
  byId("ahead").hidden = !ahead;
  if (!ahead || document.hidden || Math.abs(nowS - drawnS) < DRAW_EVERY_S) return;
  drawnS = nowS;
  const load = { ...line("#1d2125", 1.5), fill: "#a7acb2aa" };
  chart ??= plot("ahead-plot", [load, { ...line("#50565d", 1), dash: [5, 4] }], range, {
    spanS: [0, SPAN_S],
    incrs: [1, 2, 5],
  });
  const points = [[0, null], ...ahead.points, [SPAN_S, null]];
  chart.setData([points.map(([s]) => s), points.map(([, loadPct]) => loadPct), points.map(() => 100)]);
  setText("ahead-note", describe(ahead));
}
