// Look-ups and scale choices on lines of the form {xs, ys}; xs never falls, and null is a gap.
"use strict";

const PlotData = {
  // The least share of a plot's height that its tolerance band may get.
  LEAST_BAND_SHARE: 0.04,
  HEADROOM: 0.06,

  /** The number of xs that are at most x. */
  rank(xs, x) {
    let low = 0;
    for (let high = xs.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (xs[middle] <= x) low = middle + 1;
      else high = middle;
    }
    return low;
  },

  valueAt({ xs, ys }, x) {
    return x > xs.at(-1) ? null : (ys[PlotData.rank(xs, x) - 1] ?? null);
  },

  /** The lowest and highest value from one x to another; infinite if there is none. */
  extent({ xs, ys }, [from, to]) {
    let [low, high] = [Infinity, -Infinity];
    if (from > xs.at(-1)) return [low, high];
    // One sample beyond each end, as the line to it is in view.
    for (let i = Math.max(0, PlotData.rank(xs, from - 1e-9) - 1); i < xs.length; i++) {
      if (ys[i] !== null) [low, high] = [Math.min(low, ys[i]), Math.max(high, ys[i])];
      if (xs[i] > to) break;
    }
    return [low, high];
  },

  /** A y range that holds the band and as much of the extents as leaves the band visible. */
  range(extents, band, mayClip) {
    const all = band ? [...extents, [band.low, band.high]] : extents;
    let low = Math.min(...all.map((extent) => extent[0]));
    let high = Math.max(...all.map((extent) => extent[1]));
    if (low > high) return [0, 1];
    const most = band && mayClip ? (band.high - band.low) / PlotData.LEAST_BAND_SHARE : Infinity;
    if (high - low > most) {
      low = Math.max(low, Math.min(band.centre - most / 2, high - most));
      high = low + most;
    }
    // A nearly flat line is not blown up into its rounding noise.
    const margin = Math.max(high - low, Math.abs(high) / 5) * PlotData.HEADROOM || 1;
    return [low - margin, high + margin];
  },

  format(value, digits = 4) {
    return String(Math.abs(value) >= 10 ** digits ? Math.round(value) : +value.toPrecision(digits));
  },
};
