// A lathe with a handshake, stepped once a millisecond. It shares no code with the Python plant,
// and its numbers differ from that plant's on purpose. All are assumed.
"use strict";

const RPM = 560;
const PROGRAMMED_MM_MIN = 126;
const SERVO_LAG_MS = 100;
const DEAD_TIME_MS = 12;
const FORCE_LAG_MS = 40;
const KC_N_MM2 = 1900;
const FEED_EXPONENT = 0.75;
const NOISE = 0.05;
const IDLE_LOAD_PCT = 6;
const LOAD_PCT_PER_N = 0.04;
const WATCHDOG_MS = 250;
// From this many seconds after arming, this depth in mm.
const DEPTHS = [[0, 0], [0.5, 1], [3, 2], [6, 0]];

class Lathe {
  constructor() {
    Object.assign(this, { cmdOverride: 100, enable: false, heartbeat: 0, holdRequest: false });
    Object.assign(this, { armed: false, tripped: false, override: 100, rpm: RPM });
    Object.assign(this, { programmedFeed: PROGRAMMED_MM_MIN, feed: 0, depth: 0, force: 0 });
    this.timeMs = null; // The program starts when the machine is first armed.
    this.silentMs = 0;
    this.pipeline = new Array(DEAD_TIME_MS).fill(0);
    this.seed = 1;
  }

  get running() {
    return this.timeMs !== null;
  }

  get load() {
    return IDLE_LOAD_PCT + LOAD_PCT_PER_N * this.force;
  }

  write(name, value) {
    if (name === "enable" && value && !this.enable) {
      Object.assign(this, { armed: true, tripped: false, silentMs: 0, timeMs: this.timeMs ?? 0 });
    }
    if (name === "enable" && !value) this.letGo();
    if (name === "heartbeat" && value !== this.heartbeat) this.silentMs = 0;
    this[name] = value;
  }

  letGo() {
    this.armed = false;
    this.override = Math.min(this.override, 100);
  }

  step() {
    if (this.armed && ++this.silentMs > WATCHDOG_MS) {
      this.tripped = true;
      this.letGo();
    }
    if (this.armed) this.override = Math.max(0, Math.min(150, this.cmdOverride));
    if (!this.running) return;
    this.timeMs += 1;
    this.depth = DEPTHS.findLast(([from_s]) => this.timeMs >= from_s * 1000)[1];
    this.pipeline.push(this.holdRequest ? 0 : (PROGRAMMED_MM_MIN * this.override) / 100);
    this.feed += (this.pipeline.shift() - this.feed) / SERVO_LAG_MS;
    const steady = KC_N_MM2 * this.depth * (this.feed / RPM) ** FEED_EXPONENT;
    this.force += (steady - this.force) / FORCE_LAG_MS;
  }

  measure(value) {
    this.seed = (this.seed * 48271) % 2147483647;
    return value * (1 + NOISE * ((2 * this.seed) / 2147483647 - 1));
  }
}

module.exports = { Lathe };
