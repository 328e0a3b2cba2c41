// The two makers of a Voice's sound. Each has `start`, which gives a node, `turn`, `trigger` and `stop`.

import { load } from "./mtcrnn.js";

const RECONNECT_MS = 2000;
const LEAST_SPEED = 1.5; // times real time; the browser needs some of each period too

const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value !== null));

/** The engine, inside the worklet. With a server behind the page, OSC comes over /remote. */
export class PageSource {
  constructor(voice) {
    this.voice = voice;
  }

  async start() {
    const { context, request, settings, hasServer, tell } = this.voice;
    const { seed, ...chain } = request;
    const model = await load(hasServer ? `model.mtcrnn?${query(chain)}` : "model.mtcrnn");
    if (hasServer && model.speed < LEAST_SPEED) throw new Error("it is too slow in this browser.");
    const given = new Map(settings);
    this.node = await model.voice(context, {
      seed,
      controls: Object.fromEntries([...given].filter(([control]) => control !== null)),
      temperature: given.get(null),
      onReport: (block) => tell({ type: "blocks", blocks: [block] }),
    });
    for (const [control, setting] of settings) if (setting !== given.get(control)) this.turn(control, setting);
    this.node.onprocessorerror = () => tell({ type: "error", message: "the engine stopped. Press Play again." });
    if (hasServer) this.listen(new URL(`remote?${query(chain)}`, location).href.replace(/^http/, "ws"));
    else tell({ type: "ready" });
    return this.node;
  }

  /** The sound does not need the server, so if that goes away it is only called again. */
  listen(address) {
    if (this.voice.stopped) return;
    this.socket = new WebSocket(address);
    this.socket.onopen = () => this.voice.tell({ type: "ready" });
    this.socket.onmessage = ({ data }) => this.voice.tell({ type: "remote", changes: JSON.parse(data) });
    this.socket.onclose = () => {
      this.voice.tell({ type: "ready", note: "OSC is cut off" });
      setTimeout(() => this.listen(address), RECONNECT_MS);
    };
  }

  turn(control, setting) {
    if (control === null) this.node?.setTemperature(setting);
    else this.node?.set(control, setting);
  }

  trigger(strength) {
    this.node.trigger(strength);
  }

  stop() {
    this.socket?.close();
  }
}

/** Python: server -> relay.js -> worklet.js. */
export class ServerSource {
  constructor(voice) {
    this.voice = voice;
  }

  async start() {
    const { context, request, settings, sampleRate, channels, tell } = this.voice;
    const { port1, port2 } = new MessageChannel();
    this.relay = new Worker("relay.js");
    this.relay.onmessage = ({ data }) => tell(data);
    this.relay.onerror = () => tell({ type: "lost" });
    this.relay.postMessage({ type: "open", ...request, sample_rate: sampleRate, channels }, [port1]);
    for (const [control, setting] of settings) this.turn(control, setting);

    await context.audioWorklet.addModule("worklet.js");
    const shape = { numberOfInputs: 0, outputChannelCount: [channels], processorOptions: { channels } };
    const node = new AudioWorkletNode(context, "player", shape);
    node.port.onmessage = ({ data }) => tell({ type: "buffer", ...data });
    node.port.postMessage(null, [port2]);
    return node;
  }

  turn(control, setting) {
    this.relay.postMessage(setting ? { type: "turn", control, setting } : { type: "release", control });
  }

  trigger(strength) {
    this.relay.postMessage({ type: "trigger", strength });
  }

  stop() {
    this.relay.terminate();
  }
}
