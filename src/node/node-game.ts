import type { AnyObject } from '../codec/layout.js';
import { Alarm } from '../common/alarm.js';
import { LINGER_MS } from '../common/limits.js';
import type { PublishSettings } from '../common/publish-settings.js';
import {
  Replica,
  type LinkStats,
  type OutgoingMessage,
  type ReplicaEvent,
} from '../replication/index.js';
import { closedError } from '../session/event-hub.js';
import { publishFiltered } from '../session/link-filter.js';
import type { Handle, Slot } from '../session/outgoing-state.js';
import { Session, type SessionOptions } from '../session/session.js';
import { NodeLink, type LinkHost, type NodeLinkSettings } from './node-link.js';

/** A player's game with no page and no worker: it drives replication itself. */
export class NodeGame extends Session implements LinkHost {
  readonly replica: Replica;
  readonly links = new Set<NodeLink>();
  readonly #events: ReplicaEvent[] = [];
  readonly #alarm = new Alarm(this, () => this.#settle());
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
    if (this.links.size || this.peers.size) this.#alarm.setFor(-Infinity);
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
    publishFiltered(this.links, objects, handles, unchanged, () => {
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
    this.#alarm.setFor(-Infinity);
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

  #settle(): void {
    const { replica } = this;
    const now = this.now();
    const isAdvanceDue = now >= replica.advanceDue;
    if (isAdvanceDue) replica.advance(now);
    for (const link of this.links) link.poll(now, isAdvanceDue);
    if (this.#events.length) this.receive(this.#events.splice(0));
    if (this.closed && !this.links.size) return;
    let dueAt = replica.advanceDue;
    for (const link of this.links) dueAt = Math.min(dueAt, link.pump(this.now()));
    this.#alarm.setFor(this.#events.length ? -Infinity : dueAt);
  }

  async #close(): Promise<void> {
    const reason = closedError();
    const lingers = this.peers.size > 0 || this.messenger.expectsNamedPeer;
    const until = this.now() + (lingers ? LINGER_MS : 0);
    this.end(reason, { awaitsReceipts: lingers });
    this.pauseMessages(true);
    await Promise.all([...this.links].map((link) => link.close(until)));
    this.#settle();
    this.messenger.close(reason);
    this.#alarm.clear();
  }
}
