// Asks for the state five times a second, one request at a time, and shows it.
import { showAhead } from "./ahead.js";
import { showBanner, showLog } from "./alarms.js";
import { drawWorkpiece, showBench } from "./bench.js";
import { fetchState } from "./client.js";
import { showControls } from "./controls.js";
import { byId, digitsFor, fixed, sentence, setAttribute, setText } from "./dom.js";
import { forgetTrends, showTrends } from "./trends.js";

const POLL_EVERY_MS = 200;
const LOST_AFTER_MS = 1500;
const STATE_LEVELS = { tripped: "alarm", degraded: "warning" };
let seen = {}, state = null, heardMs = 0;

function showValues({ settings, values }) {
  if (!settings) return;
  byId("camera").hidden = settings.signal !== "camera";
  byId("tag-shadow").hidden = !settings.shadow;
  setText("signal-title", `${settings.title}, average`);
  setText("trend-title", `${settings.title}, ${settings.unit}`);
  setText("unit", settings.unit);
  const target = settings.target_key === "target_ra_um" ? `Target ${fixed(settings.target, 2)}` : "";
  setText("ra-note", settings.has_model ? target : "The job has no model");
  if (!values) return;
  const digits = digitsFor(values.high);
  const isInDoubt = values.state === "degraded" && values.average != null;
  setText("state", values.state === "off" && !settings.automatic ? "Manual" : sentence(values.state));
  setText("why", sentence(values.why));
  setAttribute(byId("supervisor"), "data-level", STATE_LEVELS[values.state]);
  setText("average", fixed(values.average, digits) + (isInDoubt ? "?" : ""));
  setText("band", `Band ${fixed(values.low, digits)} to ${fixed(values.high, digits)} (±${settings.lamp_band_pct} %)`);
  setText("override", fixed(values.override_pct));
  const asked = `${settings.shadow ? "Would ask" : "Asked"} ${fixed(values.commanded_pct)} · knob`;
  setText("override-note", `${values.commanded_pct == null ? "Knob" : asked} ${fixed(values.knob_pct)}`);
  setText("feed", fixed(values.feed_mm_min));
  setText("feed-note", `Programmed ${fixed(values.programmed_feed_mm_min)}`);
  setText("ra", fixed(values.predicted_ra_um, 2));
}

function showLamps(lit) {
  for (const [side, name] of [["low", "Too small"], ["high", "Too large"]]) {
    byId(`lamp-${side}`).classList.toggle("lit", lit === side);
    setAttribute(byId(`lamp-${side}`), "aria-label", `${name}: ${lit === side ? "on" : "off"}`);
  }
}

function take(fresh) {
  if (fresh.panel !== seen.panel) {
    seen = { panel: fresh.panel };
    setText("name", fresh.name ?? "");
    drawWorkpiece(fresh.workpiece);
    forgetTrends();
  }
  if (fresh.entries) showLog(fresh.entries);
  if (fresh.picture) {
    Object.assign(byId("picture"), { src: `data:image/jpeg;base64,${fresh.picture}`, hidden: false });
    seen.picture_s = fresh.picture_s;
    setText("chips", `Chips found: ${fresh.chips}`);
  }
  if (fresh.trend.length) seen.trend_s = fresh.trend.at(-1)[0];
  seen.log = fresh.log;
  byId("tag-judged").hidden = !fresh.is_judged;
  byId("tag-view").hidden = fresh.may_command;
  showValues(fresh);
  showTrends(fresh);
  showAhead(fresh);
  // Last, so that a page which fails to draw counts as stale.
  [state, heardMs] = [fresh, performance.now()];
}

// Also on a timer of its own: it must not wait for an answer that never comes.
function showFreshness() {
  const silentMs = performance.now() - heardMs, isReachable = silentMs < LOST_AFTER_MS;
  if (!state) return isReachable || showBanner("panel_lost", null, null);
  const link = state.has_ended ? "ended" : isReachable ? state.link : "panel_lost";
  showBanner(link, state, state.age_s == null ? null : state.age_s + silentMs / 1000);
  showLamps(link === "live" && state.values?.lamp);
  byId("picture-stale").hidden = !(link === "live" && state.is_picture_stale);
  showControls(state, state.may_command && ["live", "machine_lost"].includes(link));
  showBench(state.bench, isReachable && !state.has_ended, state.may_command);
}

async function poll() {
  const askedMs = performance.now();
  const fresh = await fetchState(seen).catch(() => null);
  setTimeout(poll, fresh ? Math.max(20, askedMs + POLL_EVERY_MS - performance.now()) : 500);
  if (fresh) take(fresh);
  showFreshness();
}

setInterval(showFreshness, 250);
document.addEventListener("visibilitychange", showFreshness);
poll();
