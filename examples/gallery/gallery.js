// One sound at a time: a clip, or a model playing live from its web export.

const FADE_SECONDS = 0.03;
let context;
let stopLive = () => {};

function hush(except) {
  for (const audio of document.querySelectorAll("audio")) if (audio !== except) audio.pause();
  stopLive();
}

/** A free control's slider follows it, until it is touched. */
function addSlider(form, { name, units, low, high, rest, free }, voice) {
  const label = form.appendChild(document.createElement("label"));
  const input = Object.assign(document.createElement("input"), { type: "range", min: low, max: high, step: "any", value: rest });
  const output = document.createElement("output");
  const show = () => (output.value = `${input.valueAsNumber.toFixed(2)} ${units}`);
  label.append(name, input, output);
  input.oninput = () => {
    free = false;
    voice.set(name, input.valueAsNumber);
    show();
  };
  show();
  return (value) => {
    if (free) input.value = value;
    show();
  };
}

async function playLive(card) {
  const button = card.querySelector("button"), form = card.querySelector("form");
  const alert = card.querySelector("[role=alert]");
  const press = (isOn) => {
    button.ariaPressed = isOn;
    button.textContent = isOn ? "Stop" : "Play live";
    form.replaceChildren();
  };
  if (navigator.audioSession) navigator.audioSession.type = "playback"; // past an iPhone's mute switch
  context ??= new AudioContext();
  const gain = new GainNode(context);
  let voice, followers = [], isStopped = false;
  const stop = (stopLive = () => {
    isStopped = true;
    stopLive = () => {};
    press(false);
    gain.gain.setTargetAtTime(0, context.currentTime, FADE_SECONDS);
    setTimeout(() => voice?.stop(), 8000 * FADE_SECONDS);
  });
  press(true);
  alert.textContent = "";
  try {
    const model = await (card.model ??= import(`./${card.id}/mtcrnn.js`).then(({ load }) => load()));
    const onReport = ({ values }) => followers.forEach((follow, index) => follow(values[index]));
    voice = await model.voice(context, { onReport });
    if (isStopped) return voice.stop();
    followers = model.controls.map((control) => addSlider(form, control, voice));
    voice.connect(gain).connect(context.destination);
  } catch (error) {
    card.model = null;
    if (!isStopped) stop();
    alert.textContent = `Cannot play: ${error.message}`;
  }
}

for (const card of document.querySelectorAll("article")) {
  const audio = card.querySelector("audio"), playhead = card.querySelector(".picture i");
  // From a server with no range requests, such as Python's, a clip has no true length and cannot seek.
  fetch(audio.src).then(async (reply) => audio.paused && (audio.src = URL.createObjectURL(await reply.blob())));
  const follow = () => {
    playhead.style.left = `${(100 * audio.currentTime) / audio.duration}%`;
    playhead.style.opacity = Number(!audio.paused);
    if (!audio.paused) requestAnimationFrame(follow);
  };
  audio.onplay = () => {
    hush(audio);
    follow();
  };
  card.querySelector("button").onclick = ({ target }) => {
    const wasOn = target.ariaPressed === "true";
    hush();
    if (!wasOn) playLive(card);
  };
}
document.querySelector("#unserved").remove();
