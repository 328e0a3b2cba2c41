// The page: choosing a chain of tiers, playing it and recording it.

import { addChoices, clock, find, make, setText } from "./dom.js";
import { isSeed, readLink, writeLink } from "./link.js";
import { Midi } from "./midi.js";
import { randomSeed } from "./mtcrnn.js";
import { Rack } from "./rack.js";
import { Recorder } from "./recorder.js";
import { Scope } from "./scope.js";
import { clearReadings, notify, showBuffer, showChain, showInside, showOutput, showSource, showSpeed } from "./status.js";
import { recall, store } from "./stored.js";
import { Voice } from "./voice.js";
import { Volume } from "./volume.js";

const LONGEST_RECORDING_SECONDS = 3600;
const LOST = "The connection is lost. Check that mtcrnn play is still running, then press Play.";
const INSECURE = "Browsers play this only from localhost or over HTTPS.";
const TUNNEL = " Use a tunnel, or give mtcrnn play a --certificate.";
const NO_LIST = "Cannot fetch the list of models. Check that the server is still running, then reload this page.";

let model, chain, scope, voice, recorder, choices, seed;
let download, original, importer; // only with Python behind the page
let isSeedHeard = false;
let frameAsked = false;
const rack = new Rack((control, setting) => {
  voice?.turn(control, setting);
  original?.remeasure();
});
const volume = new Volume((gain) => voice?.setGain(gain));
const midi = new Midi(notify);
const notes = { key: "trigger", name: "events", takeNotes: true, midiButton: find("#cueing .midi"), slide: trigger };

function chooseModel(entry, upper = entry.name) {
  model = entry;
  original?.choose(model);
  const names = (model.chains ?? []).map((chain) => chain.upper);
  find("#upper").replaceChildren(...names.map((textContent) => make("option", { textContent })));
  find("#upper").selectedIndex = Math.max(0, names.indexOf(upper));
  find("#upper").disabled = names.length < 2;
  chooseChain();
}

function chooseChain() {
  const wasPlaying = Boolean(voice);
  voice?.stop(); // before the new knobs can speak to it
  voice = null;
  chain = model.chains?.[find("#upper").selectedIndex];
  rack.show(chain?.controls ?? []);
  find("#cueing").hidden = !chain?.has_events;
  midi.offer([...rack.knobs, volume, ...(chain?.has_events ? [notes] : [])]);
  scope = new Scope(chain?.features ?? [], model.sample_rate ?? 0);
  find("#match").checked = Boolean(chain?.mixed);
  find("#match").disabled = !chain || (chain.upper === model.name && !chain.mixed);
  find("#play").disabled = find("#link").disabled = !chain;
  showChain(model.name, chain);
  download?.show(model, chain);
  if (wasPlaying && chain) start();
  else stop(model.error);
}

function describeSound() {
  const { checked } = find("#match");
  const match_ranges = checked === chain.mixed ? null : checked; // null is generate's default
  return { model: model.name, upper: chain.upper, match_ranges, seed };
}

function describeTake() {
  const turns = rack.knobs.filter(({ free }) => !free).map(({ isTemperature, name, setting }) => ({ control: isTemperature ? null : name, setting }));
  return { ...describeSound(), turns, in_page: model.isInPage ?? listing.in_page };
}

function setSeed(value, isKept = find("#keep").checked) {
  find("#seed").value = seed = Number(value);
  find("#keep").checked = isKept;
  isSeedHeard = false;
}

function play() {
  if (isSeedHeard && !find("#keep").checked) setSeed(randomSeed());
  start();
}

function start() {
  if (!window.isSecureContext) return notify(listing.server ? INSECURE + TUNNEL : INSECURE);
  voice?.stop();
  voice = new Voice(describeSound(), model, listing, Number(find("#latency").value) || undefined, {
    source: ({ reason }) => showSource((model.isInPage = voice.inPage), reason),
    ready: ({ note }) => showState(note ? `Playing; ${note}` : "Playing"),
    blocks: ({ blocks }) => takeBlocks(blocks),
    buffer: showBuffer,
    level: (reading) => volume.meter(reading),
    remote: ({ changes }) => takeRemote(changes),
    error: ({ message }) => stop(`Cannot play: ${message}`),
    lost: ({ reason }) => stop(reason || LOST),
  });
  isSeedHeard = true;
  voice.setGain(volume.gain);
  rack.announce();
  if (recorder && !recorder.suits(voice)) toggleRecording();
  scope.start(voice);
  original?.follow(voice);
  clearReadings();
  notify("");
  showState("Starting");
}

function stop(notice = "") {
  voice?.stop();
  voice = null;
  if (recorder) toggleRecording();
  volume.clear();
  original?.follow(null);
  notify(notice);
  showState("Stopped");
}

/** It starts the sound, if that is stopped. */
function trigger(strength = 1) {
  if (!chain?.has_events || importer?.isOpen) return;
  if (!voice) play();
  voice?.trigger(strength);
  find("#trigger").animate([{ borderColor: "var(--warm)", color: "var(--warm)" }, {}], 250);
}

function showState(state) {
  setText(find("#state"), state);
  setText(find("#play span"), voice ? "Stop" : "Play");
  document.body.classList.toggle("playing", Boolean(voice));
  find("#record").disabled = !voice;
  find("#hint").hidden = Boolean(voice) || !chain;
}

function takeRemote(changes) {
  for (const [index, value] of changes) {
    if (index === rack.knobs.length) trigger(value);
    else if (value === null) rack.knobs[index].letGo();
    else rack.knobs[index].turn({ value });
  }
}

function takeBlocks(blocks) {
  const { knobs } = rack;
  for (const block of blocks) {
    scope.add(block);
    original?.add(block);
    recorder?.add(block.audio);
    for (const [index, value] of block.moved ?? []) knobs[index].follow(value);
    for (const index of block.released ?? []) knobs[index].release();
  }
  const { values, speed } = blocks.at(-1);
  knobs.forEach((knob, index) => knob.mark(values[index]));
  if (speed !== null) showSpeed(speed);
  if (voice.inPage) showOutput(voice.context);
  if (recorder?.seconds >= LONGEST_RECORDING_SECONDS) {
    recorder.save();
    recorder = new Recorder(model.name, voice);
  }
  showRecording();
  if (!frameAsked) requestAnimationFrame(draw);
  frameAsked = true;
}

function draw() {
  frameAsked = false;
  scope.draw();
  original?.draw();
}

function toggleRecording() {
  recorder?.save();
  recorder = recorder ? null : new Recorder(model.name, voice);
  showRecording();
}

function showRecording() {
  setText(find("#record span"), recorder ? `Save ${clock(recorder.seconds)}` : "Record");
  document.body.classList.toggle("recording", Boolean(recorder));
}

function takeKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat || importer?.isOpen) return;
  if (event.key === " " && !event.target.matches("button, select, [type=checkbox]")) {
    event.preventDefault();
    find("#play").click();
  } else if (!event.target.matches("select")) {
    const button = document.querySelector(`[aria-keyshortcuts="${CSS.escape(event.key.toUpperCase())}"]`);
    button?.click();
  }
}

async function copyLink() {
  history.replaceState(null, "", writeLink(describeSound(), rack.knobs));
  const isCopied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  setText(find("#link"), isCopied ? "Copied" : "See address bar");
  setTimeout(() => setText(find("#link"), "Copy link"), 2000);
}

function followLink() {
  const link = readLink(location.hash);
  if (!link) return;
  const index = listing.models.findIndex(({ name }) => name === link.model);
  const entry = listing.models[index];
  if (!entry?.chains?.some(({ upper }) => upper === link.upper)) {
    const name = entry ? link.upper : link.model;
    return notify(entry?.error ?? `The link needs the model "${name.slice(0, 80)}", which is not here.`);
  }
  const wasPlaying = Boolean(voice);
  stop();
  choices[index].checked = true;
  chooseModel(entry, link.upper);
  if (link.upper !== link.model) showInside(true);
  if (!find("#match").disabled) find("#match").checked = link.match_ranges ?? chain.mixed;
  if (link.seed !== null) setSeed(link.seed, true);
  for (const knob of rack.knobs) knob.restore(link.savedFor(knob));
  if (wasPlaying) start();
}

function changeSeed(value, isKept) {
  setSeed(value, isKept);
  if (voice) start();
}

function typeSeed({ target }) {
  if (isSeed(target.value.trim())) return changeSeed(target.value, true);
  target.value = seed;
  notify("A seed is a whole number from 0 to 4294967295.");
}

function changeLatency({ target }) {
  store("latency", target.value);
  if (voice) start();
}

const fetchListing = () => fetch("models.json").then((response) => response.json()).catch(() => null);

function listModels(chosen) {
  find("#models").replaceChildren();
  choices = addChoices(find("#models"), listing.models.map(({ name }) => name), (index) => chooseModel(listing.models[index]));
  return choices[listing.models.findIndex(({ name }) => name === chosen)];
}

function pick(choice) {
  choice?.click();
  choice?.scrollIntoView({ block: "nearest", inline: "center" });
}

/** A model that is finished in the background joins the list, and does not cut the sound off. */
async function takeTrained(name, isWatched) {
  listing.models = (await fetchListing())?.models ?? listing.models;
  if (isWatched || name === model.name) {
    importer.open(false);
    rack.memory.clear();
    pick(listModels(name));
  } else {
    Object.assign(listModels(model.name) ?? {}, { checked: true });
  }
}

/** Gives the name of a model that was trained while no page was open. */
async function openStudio() {
  download = new (await import("./download.js")).Download(describeTake);
  if (!listing.importing) return null;
  original = new (await import("./original.js")).Original(() => voice || play());
  importer = new (await import("./import.js")).Importer(listing.importing, { open: () => stop(), trained: takeTrained });
  return importer.start();
}

find("#latency").onchange = changeLatency;
find("#play").onclick = () => (voice ? stop() : play());
find("#trigger").onpointerdown = () => trigger(); // a click would come only as the finger lifts
find("#trigger").onclick = ({ detail }) => (detail ? voice?.context.resume() : trigger()); // only its lifting lets a phone play
find("#record").onclick = toggleRecording;
find("#upper").onchange = chooseChain;
find("#match").onchange = () => voice && start();
find("#seed").onchange = typeSeed;
find("#reseed").onclick = () => changeSeed(randomSeed());
find("#link").onclick = copyLink;
find("#inside").onchange = ({ target }) => {
  showInside(target.checked);
  store("inside", target.checked);
};
find("#notice").onclick = () => notify("");
find("#unserved").remove();
addEventListener("keydown", takeKey);
addEventListener("beforeunload", (event) => recorder && event.preventDefault());

const listing = await fetchListing();
if (listing) {
  setSeed(listing.seed ?? randomSeed(), Number.isInteger(listing.seed));
  showInside(recall("inside") === true);
  find("#joining").hidden = !listing.server;
  find("#latency").hidden = !listing.in_page; // Python's sound has a buffer that grows by itself
  if (listing.in_page) find("#latency").value = recall("latency") ?? "";
  const trained = listing.server && (await openStudio());
  pick(listModels(listing.models.some(({ name }) => name === trained) ? trained : listing.first));
  followLink();
  addEventListener("hashchange", followLink);
} else {
  stop(NO_LIST);
}
