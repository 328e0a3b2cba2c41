// One spell of play: a source -> a gate, which Original shuts -> the volume -> limiter.js -> the loudspeaker.

import { PageSource, ServerSource } from "./sources.js";

const SHORT_BUFFER_SECONDS = 0.008; // "interactive" lets the browser take more
const LOWEST_RATE = 16000; // audio is rendered 128 samples at a time, which is slow below this
const FADE_SECONDS = 0.005;

/** At the model's rate if that will do. If not, the source resamples. */
export function openContext(modelRate, latencyHint = SHORT_BUFFER_SECONDS) {
  if (navigator.audioSession) navigator.audioSession.type = "playback"; // or an iPhone's mute switch silences it
  try {
    return new AudioContext({ sampleRate: Math.max(modelRate, LOWEST_RATE), latencyHint });
  } catch {
    return new AudioContext({ latencyHint });
  }
}

export class Voice {
  settings = new Map(); // kept for a source that is still loading

  /** `on` has a function for each of: source, ready, blocks, buffer, level, remote, error, lost. */
  constructor(request, { sample_rate: modelRate, channels }, listing, bufferSeconds, on) {
    const context = openContext(modelRate, bufferSeconds);
    Object.assign(this, { request, channels, hasServer: listing.server, context });
    this.sampleRate = this.context.sampleRate;
    this.volume = new GainNode(this.context, { gain: 0 });
    this.gate = new GainNode(this.context);
    this.tell = (message) => this.stopped || on[message.type](message);
    this.start(listing.in_page).catch(({ message }) => this.tell({ type: this.hasServer ? "lost" : "error", message }));
  }

  async start(inPage) {
    const { context, channels } = this;
    await context.audioWorklet.addModule("limiter.js");
    const shape = { outputChannelCount: [channels], channelCount: channels, channelCountMode: "explicit" };
    const limiter = new AudioWorkletNode(context, "limiter", shape);
    limiter.port.onmessage = ({ data }) => this.tell({ type: "level", ...data });
    let node, reason;
    try {
      if (inPage) node = await this.use(PageSource);
    } catch (error) {
      if (!this.hasServer) throw error;
      reason = error.message;
    }
    this.inPage = Boolean(node);
    node ??= await this.use(ServerSource);
    if (this.stopped) return;
    if (this.firstStrength) this.volume.gain.cancelScheduledValues(0).value = this.gain; // a fade would blunt its attack
    node.connect(this.gate).connect(this.volume);
    this.volume.connect(limiter);
    limiter.connect(context.destination);
    this.isStarted = true;
    if (this.firstStrength) this.trigger(this.firstStrength);
    this.tell({ type: "source", reason });
  }

  use(Source) {
    if (this.stopped) return null;
    this.source = new Source(this);
    return this.source.start();
  }

  /** With no setting, the control is released. With no control, it is the temperature. */
  turn(control, setting) {
    this.settings.set(control, setting && { ...setting });
    this.source?.turn(control, setting);
  }

  trigger(strength) {
    if (this.isStarted) this.source.trigger(strength);
    else this.firstStrength = strength;
  }

  setGain(gain) {
    this.gain = gain;
    this.volume.gain.setTargetAtTime(gain, this.context.currentTime, FADE_SECONDS);
  }

  stop() {
    this.stopped = true;
    this.setGain(0);
    this.source?.stop();
    setTimeout(() => this.context.close(), 100);
  }
}
