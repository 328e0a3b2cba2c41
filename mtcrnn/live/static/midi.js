// MIDI learn: press a control's MIDI button, then move a knob or a fader. The trigger learns notes.

import { setText } from "./dom.js";
import { recall, store } from "./stored.js";

const CONTROL_CHANGE = 0xb0;
const NOTE_ON = 0x90;
const NOTES = "notes"; // in place of a controller's number: every note of a channel
const FIRST_MODE_MESSAGE = 120; // such as All Notes Off, which no knob sends
const REFUSED = "The browser gave no access to MIDI. Allow it for this page, then try again.";

export class Midi {
  targets = new Map();
  learning = null;

  constructor(notify) {
    this.notify = notify;
    const stored = recall("midi");
    this.bindings = new Map(Array.isArray(stored) ? stored.filter((pair) => Array.isArray(pair?.[1])) : []);
  }

  /** Each target has a `key`, a `name`, a `midiButton`, and `slide`, which takes 0 to 1. One may `takeNotes`. */
  offer(targets) {
    this.targets = new Map(targets.map((target) => [target.key, target]));
    this.learning = null;
    for (const { key, midiButton } of targets) {
      midiButton.hidden = !navigator.requestMIDIAccess;
      midiButton.onclick = () => this.press(key);
    }
    this.show();
    if (navigator.requestMIDIAccess && targets.some(({ key }) => this.bindings.has(key))) this.connect();
  }

  /** Asked for only when it is needed, since the browser asks the user. */
  async connect() {
    try {
      const access = await (this.access ??= navigator.requestMIDIAccess());
      access.onstatechange = () => access.inputs.forEach((input) => (input.onmidimessage = ({ data }) => this.take(data)));
      access.onstatechange();
    } catch {
      if (this.learning !== null) this.notify(REFUSED);
      this.access = this.learning = null;
      this.show();
    }
  }

  press(key) {
    this.learning = this.bindings.delete(key) || this.learning === key ? null : key;
    store("midi", [...this.bindings]);
    this.show();
    if (this.learning !== null) this.connect();
  }

  take([status, number, value]) {
    if ((status & 0xf0) === NOTE_ON && value) number = NOTES;
    else if ((status & 0xf0) !== CONTROL_CHANGE || number >= FIRST_MODE_MESSAGE) return;
    const channel = (status & 0x0f) + 1;
    if (this.learning !== null && (number === NOTES) === Boolean(this.targets.get(this.learning).takeNotes)) {
      store("midi", [...this.bindings.set(this.learning, [channel, number])]);
      this.learning = null;
      this.show();
    }
    for (const [key, bound] of this.bindings) {
      if (bound[0] === channel && bound[1] === number) this.targets.get(key)?.slide(value / 127);
    }
  }

  show() {
    for (const { key, name, midiButton, takeNotes } of this.targets.values()) {
      const [channel, number] = this.bindings.get(key) ?? [];
      const isLearning = key === this.learning;
      setText(midiButton, isLearning ? "Learning" : !channel ? "MIDI" : takeNotes ? "Notes" : `CC ${number}`);
      midiButton.title = channel ? `Channel ${channel}. Press to forget it.` : `Press, then ${takeNotes ? "play a note" : "move a knob"} on your controller.`;
      midiButton.ariaLabel = `MIDI for ${name}`;
      midiButton.ariaPressed = String(isLearning || Boolean(channel));
    }
  }
}
