// A worker that holds the WebSocket and feeds the worklet directly, so that a busy page or a tab
// in the background cannot starve the sound. mtcrnn/live/protocol.py defines the messages.

const PATIENCE_MS = 5000;
const BATCH_MS = 40;
const socket = new WebSocket(new URL("stream", location).href.replace(/^http/, "ws"));
const decoder = new TextDecoder();
const unsent = [];
let worklet;
let blocks = [];
let awaited = 0;
let silentMs = 0;

function send(message) {
  if (socket.readyState === WebSocket.CONNECTING) unsent.push(message);
  else if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

function pull({ data: samples }) {
  awaited += 1;
  send({ type: "pull", samples });
}

function take(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const audio = new Float32Array(buffer.slice(4 + length));
  worklet.postMessage(audio);
  blocks.push({ ...JSON.parse(decoder.decode(new Uint8Array(buffer, 4, length))), audio });
  awaited -= 1;
  silentMs = 0;
}

onmessage = ({ data, ports }) => {
  if (ports.length) [worklet] = ports;
  send(data);
};

socket.binaryType = "arraybuffer";
socket.onopen = () => unsent.splice(0).forEach(send);
socket.onclose = ({ reason }) => postMessage({ type: "lost", reason });
socket.onmessage = ({ data }) => {
  if (typeof data !== "string") return take(data);
  const message = JSON.parse(data);
  if (message.type === "ready") worklet.onmessage = pull;
  postMessage(message);
};

setInterval(() => {
  if (blocks.length) postMessage({ type: "blocks", blocks });
  blocks = [];
  // A cable that is pulled, or a server that hangs, closes nothing.
  silentMs = awaited ? silentMs + BATCH_MS : 0;
  if (silentMs > PATIENCE_MS) postMessage({ type: "lost", reason: "" });
}, BATCH_MS);
