import type { TransformOptions } from '../protocol/messages.js';
import type { WorkerClient } from './worker-client.js';
import type { WorkerSource } from './worker-loader.js';

export type Endpoint = RTCRtpSender | RTCRtpReceiver;

/** The page's record of our place in one sender's or receiver's frames. */
export interface Tap {
  readonly token: string;
  readonly endpoint: Endpoint;
  /** Absent where the app's own transform does the work, or the browser has none. */
  readonly transform?: RTCRtpScriptTransform;
  /** The id of the link that it works for now. */
  link?: number;
  /** The app's own media may pass through it, and would stop if the worker did. */
  carriesMedia: boolean;
  /** The carrier track that its sender was bound with. */
  carrier?: MediaStreamTrack;
  /** These two are known for the lines of a `connect`. */
  connection?: RTCPeerConnection;
  transceiver?: RTCRtpTransceiver;
  /** Since when its transport has been seen closed. */
  closedAt?: number;
}

/** An answer that bundles closes a line's own transport a moment before giving it the shared one. */
const REBUNDLE_MS = 400;

/** Without them, only a data channel can carry state. */
export function hasTransforms(): boolean {
  return typeof RTCRtpScriptTransform === 'function';
}

/** What a transform remembers of the `GameState` that set it, which it must not keep in memory. */
export interface TransformOwner {
  isOpen: boolean;
  readonly workerSource: WorkerSource;
}

/** The transforms that we have set. Any other is the app's. */
export const placedTransforms = new WeakMap<object, { tap: Tap; owner: TransformOwner }>();

export function isStopped({ endpoint, transceiver }: Tap): boolean {
  if (transceiver) return transceiver.currentDirection === 'stopped';
  return (
    endpoint instanceof RTCRtpReceiver &&
    endpoint.track.readyState === 'ended' &&
    !endpoint.transport
  );
}

export function isEnded(tap: Tap): boolean {
  const { endpoint, connection } = tap;
  const now = performance.now();
  tap.closedAt = endpoint.transport?.state === 'closed' ? (tap.closedAt ?? now) : undefined;
  return (
    isStopped(tap) ||
    connection?.signalingState === 'closed' ||
    now - (tap.closedAt ?? now) > REBUNDLE_MS
  );
}

export function isReplaced({ endpoint, transform }: Tap): boolean {
  return transform !== undefined && endpoint.transform !== transform;
}

/** Sets our transforms. Each is set once, and then lent to one link after another. */
export class Taps {
  readonly #byEndpoint = new Map<Endpoint, Tap>();
  readonly #prefix = Math.random().toString(36).slice(2);
  #count = 0;

  constructor(
    readonly client: WorkerClient,
    readonly owner: TransformOwner,
  ) {}

  get all(): Tap[] {
    return [...this.#byEndpoint.values()];
  }

  of(endpoint: Endpoint): Tap | undefined {
    return this.#byEndpoint.get(endpoint);
  }

  /** Whether an endpoint has a transform that is not ours to replace. */
  isTaken(endpoint: Endpoint): boolean {
    const { transform } = endpoint;
    if (!transform || transform === this.#byEndpoint.get(endpoint)?.transform) return false;
    return placedTransforms.get(transform)?.owner.isOpen ?? true;
  }

  /** The tap of an endpoint, unless the app has since changed who sets the transform. */
  inPlace(endpoint: Endpoint, appHasTransform = false): Tap | undefined {
    const tap = this.of(endpoint);
    return tap && !isReplaced(tap) && !tap.transform === (appHasTransform || !hasTransforms())
      ? tap
      : undefined;
  }

  /** Chromium bypasses a transform for good unless this runs in the task that made the endpoint. */
  open(endpoint: Endpoint, appHasTransform = false): Tap {
    const known = this.of(endpoint);
    if (known && this.inPlace(endpoint, appHasTransform)) return known;
    if (known) this.forget(known);

    const token = `${this.#prefix}:${this.#count++}`;
    const options: TransformOptions = { gameStateRtp: token };
    const transform =
      appHasTransform || !hasTransforms()
        ? undefined
        : new RTCRtpScriptTransform(this.client.worker, options);
    const tap = { token, endpoint, transform, carriesMedia: false };
    if (transform) {
      // Media that passed through the transform before this one now depends on ours.
      tap.carriesMedia = !!placedTransforms.get(endpoint.transform!)?.tap.carriesMedia;
      endpoint.transform = transform;
      placedTransforms.set(transform, { tap, owner: this.owner });
    }
    this.#byEndpoint.set(endpoint, tap);
    return tap;
  }

  /** `ended` says that no frame will come again. Until then, ending our streams could stop media. */
  forget(tap: Tap, ended = false): void {
    this.#byEndpoint.delete(tap.endpoint);
    tap.link = undefined;
    this.client.tell((api) => api.forgetTap(tap.token, ended && !!tap.transform));
  }
}
