import type { AnyObject } from '../codec/layout.js';
import { LINGER_MS } from '../common/limits.js';
import type { PublishSettings } from '../common/publish-settings.js';
import {
  Loop,
  Replica,
  type LinkStats,
  type OutgoingMessage,
  type ReplicaEvent,
} from '../replication/index.js';
import { closedError } from '../session/event-hub.js';
import { publishBetween, reviewLinks } from '../session/link-filter.js';
import type { Handle, Slot } from '../session/outgoing-state.js';
import { Session, type SessionOptions } from '../session/session.js';
import { NodeLink, type LinkHost, type NodeLinkSettings } from './node-link.js';

/** A player's game with no page and no worker: it drives replication itself. */
export class NodeGame extends Session implements LinkHost {
  readonly replica: Replica;
  readonly links = new Set<NodeLink>();
  readonly #events: ReplicaEvent[] = [];
  readonly #loop = new Loop(this, {
    advance: (now) => this.replica.advance(now),
    pump: (now, hasAdvanced) => this.#pump(now, hasAdvanced),
  });
  #linkCount = 0;
  #closing?: Promise<void>;

  constructor(options: SessionOptions) {
    super(options);
    const { catalog, dialect, timeoutMs } = this;
    const settings = { instance: this.random32() || 1, catalog, dialect, timeoutMs };
    this.replica = new Replica(settings, (event) => this.#events.push(event));
  }

  openLink(settings: NodeLinkSettings): NodeLink {
    if (this.closed) throw closedError();
    return new NodeLink(this, ++this.#linkCount, settings);
  }

  async stats(): Promise<Map<NodeLink, LinkStats>> {
    return new Map(Array.from(this.links, (link) => [link, link.link.stats(this.now())]));
  }

  /** As a page's: it delivers the last state and messages, for up to 2 s, and says goodbye. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  takeSeat(server: string, seatMs: number | undefined): void {
    this.messenger.noteSeat(server, seatMs);
    this.requests.noteRestart(server);
    this.replica.messages.hasSeat = (name) => name === server;
  }

  wake(): void {
    if (this.links.size || this.peers.size) this.#loop.wakeAt();
  }

  override keepsPrivate(): boolean {
    return true;
  }

  isHiddenFrom(peerId: string, key: string): boolean {
    return [...this.links].some((link) => link.peerId === peerId && link.filter.hidden.has(key));
  }

  sendState(
    objects: AnyObject[],
    handles: readonly Handle[],
    settings: PublishSettings,
    unchanged: readonly Slot[] = [],
  ): void {
    publishBetween(reviewLinks(this.links, objects, handles, unchanged), () => {
      if (objects.length) this.replica.publish(objects, settings, this.now());
    });
    this.wake();
  }

  sendRemoval(key: string, time: number): void {
    this.replica.remove(key, this.now(), time);
    for (const { filter } of this.links) filter.hidden.delete(key);
    this.wake();
  }

  sendMessage(outgoing: OutgoingMessage): void {
    this.replica.messages.send(outgoing, this.now());
    this.#loop.wakeAt();
  }

  cancelMessage(ticket: number): void {
    this.replica.messages.cancel(ticket, this.now());
  }

  pauseMessages(isPaused: boolean): void {
    this.replica.messages.isReady = () => !isPaused;
  }

  /** A timer of 0 ms takes one. */
  override schedule(action: () => void, delayMs: number): () => void {
    if (delayMs > 0) return super.schedule(action, delayMs);
    const immediate = setImmediate(action);
    return () => clearImmediate(immediate);
  }

  #pump(now: number, hasAdvanced: boolean): number {
    for (const link of this.links) link.poll(now, hasAdvanced);
    if (this.#events.length) this.receive(this.#events.splice(0));
    let due = Infinity;
    for (const link of this.links) due = Math.min(due, link.pump(this.now()));
    return this.#events.length ? -Infinity : due;
  }

  async #close(): Promise<void> {
    const reason = closedError();
    const lingers = this.peers.size > 0 || this.messenger.expectsNamedPeer;
    const until = this.now() + (lingers ? LINGER_MS : 0);
    this.end(reason, { awaitsReceipts: lingers });
    this.pauseMessages(true);
    await Promise.all([...this.links].map((link) => link.close(until)));
    this.#loop.stop();
    this.#loop.turn();
    this.messenger.close(reason);
  }
}
