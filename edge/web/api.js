// The daemon's JSON API, as docs/api.md describes it.

// The daemon sends something every five seconds at the least.
const SILENCE_MS = 12000;
const RETRY_MS = 2000;
const ANSWER_WITHIN_MS = 20000;

class Refusal extends Error {
  constructor(message, status, code = "unavailable", details = {}) {
    super(message);
    Object.assign(this, { status, code, details });
  }
}

/** A body is a Blob, sent as it is, or anything else, sent as JSON. Throws with the reason. */
export async function call(method, path, body) {
  const isFile = body instanceof Blob;
  let response;
  try {
    response = await fetch(path, {
      method,
      headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
      body: isFile ? body : JSON.stringify(body),
      signal: AbortSignal.timeout(ANSWER_WITHIN_MS),
    });
  } catch {
    throw new Refusal("the car park cannot be reached; try again", 0, "unreachable");
  }
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  const reason = answer?.error ?? `the answer was ${response.status}`;
  throw new Refusal(reason, response.status, answer?.code, answer?.details);
}

/**
 * Follows a stream of events for as long as the page is in sight, and reconnects by itself.
 * `onEvent(data, isFirst)` gets each event, `onLost()` each failure, and `onDenied(status)` the end.
 * Returns a function that stops it.
 */
export function watch(path, { onEvent, onLost, onDenied }) {
  let abort, timer;

  function restart(afterMs) {
    clearTimeout(timer);
    timer = setTimeout(() => (abort.signal.aborted ? connect() : lose()), afterMs);
  }

  function lose() {
    abort.abort();
    onLost();
    restart(RETRY_MS * (0.5 + Math.random()));
  }

  function stop() {
    abort?.abort();
    clearTimeout(timer);
    document.removeEventListener("visibilitychange", connect);
  }

  async function connect() {
    abort?.abort();
    clearTimeout(timer);
    if (document.hidden) return;
    const { signal } = (abort = new AbortController());
    restart(SILENCE_MS);
    try {
      const response = await fetch(path, { signal });
      if (response.status === 401 || response.status === 404) {
        stop();
        return onDenied(response.status);
      }
      if (response.ok) await read(response.body.pipeThrough(new TextDecoderStream()).getReader());
    } catch (error) {
      if (!signal.aborted) console.warn(error);
    }
    if (!signal.aborted) lose();
  }

  async function read(reader) {
    let unread = "";
    let isFirst = true;
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      const events = (unread + part.value).split("\n\n");
      unread = events.pop();
      restart(SILENCE_MS);
      for (const event of events) {
        onEvent(JSON.parse(event.slice("data: ".length)), isFirst);
        isFirst = false;
      }
    }
  }

  document.addEventListener("visibilitychange", connect);
  connect();
  return stop;
}
