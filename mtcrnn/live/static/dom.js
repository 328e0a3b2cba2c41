// Names come from model files, so they only ever reach the page as textContent.

export const find = (selector) => document.querySelector(selector);

export const copyOf = (template) => find(template).content.firstElementChild.cloneNode(true);

export const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

export const clamp = (value, low = 0, high = 1) => Math.min(high, Math.max(low, value));

export const brief = (value, digits = 3) => String(Number(value.toPrecision(digits)));

export const hertz = (rate) => (rate < 1000 ? `${brief(rate)} Hz` : `${brief(rate / 1000, 4)} kHz`);

export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export function saveFile(blob, download) {
  const href = URL.createObjectURL(blob);
  make("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** Writing the same text again would cost a layout, and make a screen reader repeat it. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Colour a slider's track up to its thumb. */
export function fill(slider) {
  const span = slider.max - slider.min;
  slider.style.setProperty("--filled", span ? (slider.value - slider.min) / span : 0);
}

let groups = 0;

/** Fill `parent` with a radio button for each name, and return the buttons. */
export function addChoices(parent, names, onChoice) {
  const name = `group${groups++}`;
  return names.map((textContent, index) => {
    const input = make("input", { type: "radio", name, onchange: () => onChoice(index) });
    parent.appendChild(make("label", { textContent })).prepend(input);
    return input;
  });
}
