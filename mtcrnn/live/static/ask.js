// A request to mtcrnn/live/studio/routes.py.

const GONE = "The player does not answer. Check that mtcrnn play is still running, then try again.";

/** `body` is a file, or data to send as JSON. A refusal throws its reason, with its `status`. */
export async function ask(method, path, { query, body, signal } = {}) {
  const address = query ? `${path}?${new URLSearchParams(query)}` : path;
  const response = await fetch(address, { method, signal, body: body instanceof Blob ? body : JSON.stringify(body) }).catch((error) => {
    throw signal?.aborted ? error : new Error(GONE);
  });
  if (!response.ok) throw Object.assign(new Error(sentence(await response.text())), { status: response.status });
  return response;
}

export const askData = async (...request) => (await ask(...request)).json();

/** The command's messages follow "error: ". One that begins with a name keeps its spelling. */
export const sentence = (text) => text.replace(/^(?:cannot|the|there|that|this|a|nothing|another|no|unknown) /, (word) => word[0].toUpperCase() + word.slice(1));

export const decode = async (response, sampleRate) => new OfflineAudioContext(1, 1, sampleRate).decodeAudioData(await response.arrayBuffer());
