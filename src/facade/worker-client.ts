import { expose, releaseProxy, wrap, type Remote } from 'comlink';
import type { Catalog } from '../codec/catalog.js';
import { copyDefinition } from '../codec/copy-definition.js';
import { GameStateError, textOf } from '../codec/error.js';
import { BatchReader, BatchWriter, isBatch, postBatch, type Batch } from '../protocol/batch.js';
import {
  BATCHES_PER_ACK,
  PROTOCOL,
  readEvent,
  type ChannelMessage,
  type Handshake,
  type HostApi,
  type HostEvent,
  type HostSettings,
  type PageApi,
  type ToPage,
  type ToWorker,
} from '../protocol/messages.js';
import { Turns } from './turns.js';
import { loadWorker, type WorkerSource } from './worker-loader.js';

/** Checks, not time, are counted, so that a blocked or sleeping page does not blame the worker. */
export const CHECK_MS = 500;
const CHECKS_TO_LOAD = 30;
const CHECKS_TO_ANSWER = 16;

export interface WorkerListener extends PageApi {
  events(events: HostEvent[]): void;
  channelMessage(message: ChannelMessage): void;
  failed(error: GameStateError): void;
}

/** The page's end of the worker: starts it, keeps calls and batches in order, and notices if it dies. */
export class WorkerClient {
  readonly worker: Worker;
  readonly turns = new Turns(() => this.#flush());
  readonly #owned: boolean;
  readonly #port: MessagePort;
  readonly #api: Remote<HostApi>;
  readonly #writer: BatchWriter;
  readonly #listening = new AbortController();
  readonly #rejectors = new Set<(error: GameStateError) => void>();
  /** What waits for the worker to start. */
  #backlog: (() => void)[] | undefined = [];
  #failure?: GameStateError;
  #unansweredChecks = 0;
  #batchCount = 0;

  constructor(
    source: WorkerSource,
    readonly catalog: Catalog,
    settings: HostSettings,
    readonly listener: WorkerListener,
  ) {
    this.#owned = !(source instanceof Worker);
    const { signal } = this.#listening;
    const { worker, explain } = loadWorker(source, signal);
    this.worker = worker;
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    // Ahead of Comlink's listeners, so that a batch does not wait for them.
    port1.addEventListener('message', (event: MessageEvent<ToPage>) => {
      const { data } = event;
      if (isBatch(data)) this.#receive(data);
      else if ('bytes' in data) listener.channelMessage(data);
      else if ('crash' in data) this.#fail(`The worker failed: ${data.crash}`);
      else return;
      event.stopImmediatePropagation();
    });
    this.#api = wrap<HostApi>(port1);
    this.#writer = new BatchWriter(catalog);
    const { identify, mimeTypeOf, hasRtx } = listener;
    expose({ identify, mimeTypeOf, hasRtx } satisfies PageApi, port1);
    // Once it runs, an error event may be from the app's own code in the same worker.
    const onError = (event: Event): void => {
      if (!this.#backlog) return;
      void explain(event).then((cause) => this.#fail(`The worker did not load. ${cause}`));
    };
    this.worker.addEventListener('error', onError, { signal });
    this.worker.postMessage(
      { gameStateRtp: { protocol: PROTOCOL, port: port2 } } satisfies Handshake,
      [port2],
    );
    this.#start({ ...settings, types: settings.types.map(copyDefinition) }).catch(
      (error: unknown) => this.#fail(`The worker did not start: ${textOf(error)}`),
    );
  }

  /** The batch that leaves by the end of this turn. */
  get batch(): BatchWriter {
    this.turns.enter();
    return this.#writer;
  }

  /** Rejects, and never hangs, if the worker fails. */
  ask<T>(call: (api: Remote<HostApi>) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#failure) throw this.#failure;
      this.#rejectors.add(reject);
      this.#flush();
      this.#whenStarted(() => {
        void call(this.#api)
          .then(resolve, reject)
          .finally(() => this.#rejectors.delete(reject));
      });
    });
  }

  /** A call with no answer. It can fail only through a bug, or a worker already reported dead. */
  tell(call: (api: Remote<HostApi>) => Promise<void>): void {
    this.ask(call).catch((error: unknown) => this.#fail(`The worker failed: ${textOf(error)}`));
  }

  /** Hands over what came on a data channel. Before the worker has started, it is lost like any packet. */
  post(message: ChannelMessage): void {
    if (!this.#backlog) this.#port.postMessage(message satisfies ToWorker, [message.bytes.buffer]);
  }

  /** To be called every `CHECK_MS`. */
  check(): void {
    if (this.#unansweredChecks++ === 0)
      this.tell((api) => api.clock().then(() => void (this.#unansweredChecks = 0)));
    if (this.#unansweredChecks <= (this.#backlog ? CHECKS_TO_LOAD : CHECKS_TO_ANSWER)) return;
    this.#fail(
      this.#backlog
        ? 'The worker did not answer. A worker of your own must call serveGameState() as it starts'
        : 'The worker has stopped answering',
    );
  }

  /** Ends what is pending with `reason`. A worker that the app supplied is left running. */
  disconnect(reason: GameStateError): void {
    // Until it is released, Comlink holds the port, and through its listeners the whole game.
    if (!this.#failure) this.#api[releaseProxy]();
    this.#failure ??= reason;
    this.#listening.abort();
    this.#port.close();
    for (const reject of this.#rejectors) reject(reason);
  }

  terminate(): void {
    if (this.#owned) this.worker.terminate();
  }

  async #start(settings: HostSettings): Promise<void> {
    await this.#api.clock();
    const before = performance.now();
    const [now, origin] = await this.#api.clock();
    const after = performance.now();
    // The origins give the exact offset, unless the system clock was set or the machine slept between them.
    const byOrigins = origin - performance.timeOrigin;
    const isPlausible = now + byOrigins > before - 2 && now + byOrigins < after + 2;
    await this.#api.start(settings, isPlausible ? byOrigins : (before + after) / 2 - now);
    const backlog = this.#backlog!;
    this.#backlog = undefined;
    for (const send of backlog) send();
  }

  #whenStarted(send: () => void): void {
    if (this.#backlog) this.#backlog.push(send);
    else send();
  }

  #flush(): void {
    if (this.#writer.isEmpty) return;
    const batch = this.#writer.take();
    this.#whenStarted(() => postBatch(this.#port, batch));
  }

  #receive(batch: Batch): void {
    const events: HostEvent[] = [];
    for (const reader = new BatchReader(this.catalog, batch); !reader.done;)
      events.push(readEvent(reader));
    this.listener.events(events);
    if (++this.#batchCount % BATCHES_PER_ACK === 0)
      this.#port.postMessage({ ack: true } satisfies ToWorker);
  }

  #fail(message: string): void {
    if (this.#failure) return;
    const error = new GameStateError('worker-failed', message);
    this.disconnect(error);
    this.listener.failed(error);
  }
}
