import { PROBE } from './protocol.js';

/** Up to half is taken off at random, so that players do not all come at once. */
const PROBE_GAP_MS = 2000;
const PROBE_TIMEOUT_MS = 5000;

/**
 * Finds the end of an outage with HTTP requests. WebSockets are slow to: a browser lets only one
 * connect at a time, and delays it by its own back-off, which in Firefox grows to a minute.
 */
export class Reachability {
  /** The server has answered a probe, so neither a CSP nor a proxy is in their way. */
  isProven = false;
  /** While watching: the server is not known to be back. */
  isDown = false;
  readonly #url: URL;
  #probes = new AbortController();
  #timer?: ReturnType<typeof setTimeout>;

  constructor(room: URL) {
    this.#url = new URL(room);
    this.#url.protocol = room.protocol.replace('ws', 'http');
    this.#url.search += `${room.search && '&'}${PROBE}`;
  }

  /** Resolves to whether the server answered. A proxy's own error page is no answer. */
  async probe(): Promise<boolean> {
    const request = new AbortController();
    const abort = (): void => request.abort();
    const { signal } = request;
    const timer = setTimeout(abort, PROBE_TIMEOUT_MS);
    this.#probes.signal.addEventListener('abort', abort, { signal });
    const response = await fetch(this.#url, { cache: 'no-store', signal }).catch(() => undefined);
    clearTimeout(timer);
    abort();
    const isAnswered = response?.status === 204;
    this.isProven ||= isAnswered;
    return isAnswered;
  }

  /** Probes until `stop`, and calls `onBack` whenever the server answers after it did not. */
  watch(onBack: () => void): void {
    if (this.#timer !== undefined) return;
    this.isDown = true;
    const next = async (): Promise<void> => {
      this.#timer = setTimeout(() => void next(), PROBE_GAP_MS * (1 - Math.random() / 2));
      const { signal } = this.#probes;
      const isAnswered = await this.probe();
      if (signal.aborted) return;
      const isBack = isAnswered && this.isDown;
      this.isDown = !isAnswered;
      // Older ones that still hang would say nothing about the present.
      if (isAnswered) this.#dropProbes();
      if (isBack) onBack();
    };
    void next();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.isDown = false;
    this.#dropProbes();
  }

  #dropProbes(): void {
    this.#probes.abort();
    this.#probes = new AbortController();
  }
}
