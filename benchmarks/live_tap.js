// Put into the player's page by live.py. It listens to whatever is connected to the loudspeaker.

function defineTap() {
  registerProcessor("tap", class extends AudioWorkletProcessor {
    recent = new Float64Array(Math.round(0.002 * sampleRate)); // squares
    heard = 0;
    zeros = Infinity;
    gaps = 0;

    constructor() {
      super();
      this.port.onmessage = ({ data: { watch, meter } }) => {
        Object.assign(this, { watch, meter });
        if (!watch && !meter) this.port.postMessage(this.gaps);
      };
    }

    measure(sample) {
      this.meter.sum += sample ** 2;
      if (++this.meter.count < sampleRate / 4) return;
      this.port.postMessage(10 * Math.log10(this.meter.sum / this.meter.count));
      this.meter = null;
    }

    /** Find the change by a cumulative sum, since noise crosses any threshold now and then. */
    follow(seconds) {
      const { watch, recent } = this;
      const power = recent.reduce((sum, square) => sum + square) / recent.length;
      watch.lead = Math.max(0, watch.lead + (power > watch.power === watch.rising ? 1 : -1));
      if (watch.lead === 0) watch.seconds = seconds;
      if (watch.lead > 0.05 * sampleRate) {
        this.port.postMessage(watch);
        this.watch = null;
      }
    }

    process([[input]]) {
      input?.forEach((sample, i) => {
        // Mu-law has no code for zero, so a millisecond of zeros is a gap.
        this.zeros = sample === 0 ? this.zeros + 1 : 0;
        if (this.zeros === Math.round(sampleRate / 1000)) this.gaps += 1;
        if (sample === 0) return;
        this.recent[this.heard++ % this.recent.length] = sample ** 2;
        if (this.meter) this.measure(sample);
        if (this.watch) this.follow((currentFrame + i) / sampleRate);
      });
      return true;
    }
  });
}

let tapNode;
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) {
    const source = new Blob([`(${defineTap})()`], { type: "text/javascript" });
    this.context.audioWorklet.addModule(URL.createObjectURL(source)).then(() => {
      tapNode = new AudioWorkletNode(this.context, "tap", { numberOfOutputs: 0, channelCount: 1 });
      connect.call(this, tapNode);
    });
  }
  return connect.call(this, target);
};

const ask = (question) =>
  new Promise((resolve) => {
    tapNode.port.onmessage = ({ data }) => resolve(data);
    tapNode.port.postMessage(question);
  });

window.tap = {
  level: () => ask({ meter: { sum: 0, count: 0 } }),
  gaps: () => ask({}),
  outputDelay: () => 1000 * (tapNode.context.baseLatency + tapNode.context.outputLatency),

  slide(end) {
    const slider = document.querySelector(".value");
    slider.value = slider[end];
    slider.dispatchEvent(new Event("input"));
  },

  /** Throw the first slider from end to end: milliseconds until the output passes `db`. */
  async delays(db, moves) {
    const delays = [];
    for (let move = 0; move < moves; move++) {
      await new Promise((resolve) => setTimeout(resolve, 400 + (37 * move) % 100));
      const rising = move % 2 === 0;
      const crossing = ask({ watch: { power: 10 ** (db / 10), rising, lead: 0 } });
      const movedAt = performance.now();
      tap.slide(rising ? "max" : "min");
      const { seconds } = await crossing;
      const { contextTime, performanceTime } = tapNode.context.getOutputTimestamp();
      delays.push(performanceTime + 1000 * (seconds - contextTime) - movedAt);
    }
    return delays;
  },
};
