import { GameStateError } from '../src/codec/error.js';
import type { Embedding } from '../src/embedding/embedding.js';
import { h264, h264SingleUnit } from '../src/embedding/h264.js';
import { EMBEDDINGS } from '../src/embedding/index.js';
import type { HostEvent, NetworkConditions } from '../src/protocol/messages.js';
import { ErrorGate } from '../src/common/error-gate.js';
import type { Replica, ReplicaLink } from '../src/replication/index.js';
import type { Source } from '../src/common/identity.js';
import type { FrameInfo } from './tap.js';

/** What the frame handlers need from the host. */
export interface Services {
  readonly replica: Replica;
  /** On the page's clock. */
  now(): number;
  emit(event: HostEvent): void;
  /** Sends what has become due, and tells the page what has happened. */
  settle(): void;
  identify(token: string, isCarrier: boolean): Promise<Source>;
  mimeTypeOf(token: string, payloadType: number): Promise<string | undefined>;
  hasRtx(token: string): Promise<boolean>;
}

/** What the handlers of one link share. */
export class LinkContext {
  conditions?: NetworkConditions;
  readonly packetWaiters: ((packet: Uint8Array) => void)[] = [];
  readonly #errors = new ErrorGate();
  readonly #mimeTypes = new Map<string, string | undefined>();
  readonly #refusedCodecs = new Set<string>();

  constructor(
    readonly services: Services,
    readonly link: ReplicaLink,
  ) {}

  /** Nothing for a codec that we cannot ride on, or while the page is being asked which it is. */
  embeddingOf(token: string, { mimeType, payloadType = 0 }: FrameInfo): Embedding | undefined {
    mimeType ||= this.#negotiatedType(token, payloadType)?.split(';')[0];
    if (!mimeType) return undefined;
    const embedding = EMBEDDINGS.get(mimeType.toLowerCase());
    if (embedding === h264) {
      const splitsUnits = /packetization-mode=[12]/.test(
        this.#negotiatedType(token, payloadType) ?? '',
      );
      return splitsUnits ? h264 : h264SingleUnit;
    }
    // Key tones and comfort noise pass between the frames of a codec that we do ride on.
    if (
      !embedding &&
      !this.#refusedCodecs.has(mimeType) &&
      !/\/(telephone-event|CN)$/.test(mimeType)
    ) {
      this.#refusedCodecs.add(mimeType);
      const message = `State cannot ride on ${mimeType}. Use Opus, VP8, VP9, H.264 or AV1`;
      this.#report(new GameStateError('unsupported-codec', message, { actual: mimeType }));
    }
    return embedding;
  }

  fail(cause: unknown): void {
    const error = new GameStateError(
      'link-failed',
      `A frame was passed on untouched: ${String(cause)}`,
    );
    if (this.#errors.admits(error, this.services.now())) this.#report(error);
  }

  /** The codec's MIME type with its parameters. Nothing until the page has answered. */
  #negotiatedType(token: string, payloadType: number): string | undefined {
    const key = `${token}:${payloadType}`;
    if (!this.#mimeTypes.has(key)) {
      this.#mimeTypes.set(key, undefined);
      void this.services
        .mimeTypeOf(token, payloadType)
        .then((type) => this.#mimeTypes.set(key, type));
    }
    return this.#mimeTypes.get(key);
  }

  #report(error: GameStateError): void {
    this.services.emit({ kind: 'error', link: this.link.id, error });
    this.services.settle();
  }
}
