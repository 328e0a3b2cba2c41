// Put into the player's page by live.py.

window.bench = {
  /** Throw the first slider to an end. Gives the time of the event, in seconds since 1970. */
  slide(end) {
    const slider = document.querySelector(".value");
    const seconds = Date.now() / 1000; // rounded down, so no delay is understated
    slider.value = slider[end];
    slider.dispatchEvent(new Event("input"));
    return seconds;
  },

  /** The least that a page can play: a worklet that makes noise, under the player's latencyHint. */
  async noise() {
    const source = `registerProcessor("noise", class extends AudioWorkletProcessor {
      level = 0.02;
      constructor() {
        super();
        this.port.onmessage = ({ data }) => (this.level = data);
      }
      process(inputs, outputs) {
        for (let i = 0; i < 128; i++) outputs[0][0][i] = this.level * (Math.random() - 0.5);
        return true;
      }
    })`;
    const context = (await import("./voice.js")).openContext(48000, Number(document.querySelector("#latency").value) || undefined);
    await context.audioWorklet.addModule(URL.createObjectURL(new Blob([source], { type: "text/javascript" })));
    this.node = new AudioWorkletNode(context, "noise");
    this.node.connect(context.destination);
  },

  /** As `slide`, for the level of that noise. */
  slideNoise(end) {
    const seconds = Date.now() / 1000;
    this.node.port.postMessage(end === "max" ? 0.5 : 0.02);
    return seconds;
  },

  /** Milliseconds for each block of the same sound, made several times over with no pause. */
  async blocks(name, seconds, runs) {
    const { BLOCK, Engine, EngineVoice } = await import("./engine.js");
    const bytes = async (url) => (await fetch(url)).arrayBuffer();
    const module = await WebAssembly.compile(await bytes("engine.wasm"));
    const engine = new Engine(module, await bytes(`model.mtcrnn?model=${name}`));
    const result = { deadline_ms: (1000 * BLOCK) / engine.sampleRate, runs: [] };
    result.model_bytes = engine.c.mtcrnn_model_memory(engine.model);
    for (let run = 0; run < runs; run++) {
      const voice = new EngineVoice(engine, engine.sampleRate, engine.channels, 0);
      const clock = new Float64Array((seconds * engine.sampleRate) / BLOCK + 1);
      for (let block = 0; block < clock.length; block++) {
        clock[block] = performance.now();
        voice.render();
      }
      result.runs.push(Array.from(clock.subarray(1), (ms, block) => ms - clock[block]));
      result.voice_bytes = voice.bytes;
      voice.free();
    }
    return result;
  },
};
