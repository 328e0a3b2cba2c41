// The notice and the status line.

import { brief, find, hertz, make, setText } from "./dom.js";

const tooSlow = (speed) =>
  `This model is too slow for real time here: it makes ${brief(speed, 2)} s of sound a second, so ` +
  "there are gaps. Close other programs, or use a smaller model. A recording will have no gaps.";
let isSlow = false;

export function notify(text) {
  isSlow = false;
  setText(find("#notice"), text);
}

/** The feature lanes, the tier swap and the chain of tiers. */
export function showInside(isShown) {
  document.body.classList.toggle("inside", (find("#inside").checked = isShown));
}

export function showChain(name, chain) {
  const stages = (chain?.tiers ?? []).map(({ level, rate_hz }) => {
    return `tier ${level} of ${level > 1 ? chain.upper : name} at ${hertz(rate_hz)}`;
  });
  find("#chain").replaceChildren(...stages.map((textContent) => make("li", { textContent })));
}

export function clearReadings() {
  for (const reading of document.querySelectorAll("footer dd")) setText(reading, "–");
  setText(find("#reason"), "");
}

/** `reason` is why the page does not make the sound. */
export function showSource(inPage, reason) {
  setText(find("#source"), inPage ? "this page" : "Python");
  setText(find("#reason"), reason ? `Python plays this model: ${reason}` : "");
}

export function showSpeed(speed) {
  setText(find("#speed"), `${brief(speed, 2)}× real time`);
  if (speed >= 1.1 && isSlow) notify("");
  if (speed < 1 && !find("#notice").textContent) {
    notify(tooSlow(speed));
    isSlow = true;
  }
}

export function showBuffer({ gaps, bufferSeconds }) {
  setText(find("#gaps"), String(gaps));
  setText(find("#buffer"), `${Math.round(1000 * bufferSeconds)} ms`);
}

/**
 * A worklet cannot see that it was late, so only a browser that keeps count can show gaps.
 * Do not read `outputLatency`: in Firefox on PulseAudio, that can freeze the tab for good.
 */
export function showOutput({ playbackStats: stats, baseLatency }) {
  if (stats) showBuffer({ gaps: stats.underrunEvents, bufferSeconds: baseLatency + stats.averageLatency });
}
