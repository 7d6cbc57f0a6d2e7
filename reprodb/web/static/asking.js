// Ask the server about a form. Replies are heard in the order of asking, however they arrive.

const PATIENCE = 8000;
const PAUSE = 1000;

export function fields(form, more) {
  return new URLSearchParams([...new FormData(form), ...Object.entries(more)]);
}

/** Post until the server answers, and call `silent` each time that it does not. */
export async function post(address, body, silent, patience = PATIENCE) {
  for (; ; patience *= 2) {
    try {
      const response = await fetch(address, { method: "POST", body, signal: AbortSignal.timeout(patience) });
      if (![502, 503, 504].includes(response.status)) return { response, text: await response.text() };
    } catch {
      // The connection is down or slow.
    }
    if (silent() === false) return {};
    await new Promise((resume) => setTimeout(resume, PAUSE));
    patience = Math.min(patience, 8 * PATIENCE);
  }
}

export class Asker {
  /** How many requests have been made, and how many of them have had their reply. */
  asked = 0;
  heard = 0;
  closed = false;
  #turn = Promise.resolve();

  constructor(form, { hear, trouble }) {
    Object.assign(this, { form, hear, trouble });
  }

  ask(more = {}) {
    const request = ++this.asked;
    const body = fields(this.form, { redraw: "yes", ...more });
    const silent = () => !this.closed && this.trouble("silent");
    const reply = post(this.form.dataset.check, body, silent);
    this.#turn = this.#turn.then(async () => {
      const { response, text } = await reply;
      if (this.closed) return;
      if (!response.headers.get("Content-Type")?.includes("json")) return this.trouble(response.status === 403 ? "lapsed" : "faulty");
      this.heard = request;
      this.hear(JSON.parse(text), request);
    });
    return request;
  }
}
