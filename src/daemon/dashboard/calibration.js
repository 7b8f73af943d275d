// The result of a calibration: each antenna's gain, and the file that serves for it afterwards.

import { element, figure, frequency, note } from "./dom.js";

const MOST_FREQUENCIES = 6;

/** @type {(id: number, antennas: Calibrated[]) => HTMLElement[]} */
export function calibrated(id, antennas) {
  const part = (/** @type {Calibrated} */ { name, file, frequencies }) => {
    const every = Math.ceil(frequencies.length / MOST_FREQUENCIES);
    const tiles = frequencies.filter((_, at) => at % every === 0).map(({ frequency_hz, gain_dbi, uncertainty_db }) =>
      element("div", {}, element("dt", {}, frequency(frequency_hz)), element("dd", {}, figure(gain_dbi, "dBi", 2)), element("dd", { className: "note" }, `± ${figure(uncertainty_db, "dB", 2)}`)),
    );
    const link = element("a", { href: `runs/${id}/${file}`, download: file }, file);
    return element("div", { className: "calibrated" }, element("p", { className: "figures" }, element("b", {}, name), link), element("dl", { className: "tiles" }, ...tiles));
  };
  return [...antennas.map(part), note("Gain on the boresight, with its 95 % interval. Each file has every frequency, and serves as a reference's pattern or as the probe's gain.")];
}
