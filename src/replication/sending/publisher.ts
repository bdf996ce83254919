import type { Catalog } from '../../codec/catalog.js';
import type { AnyObject } from '../../codec/layout.js';
import type { Dialect } from '../../codec/types.js';
import type { Emit } from '../events.js';
import type { TagFilter } from '../../common/identity.js';
import { TYPES, TYPES_KEY } from '../../common/internal-types.js';
import { MAX_PRIORITY } from '../../common/limits.js';
import { TypeList } from '../wire/type-list.js';
import type { Goodbye } from '../wire/records.js';
import { Audiences, type Visibility } from './audience.js';
import type { FanOut } from './fan-out.js';
import { InputLog } from './input-log.js';
import { MessageOutbox } from './message-outbox.js';
import { SendStream, type Medium, type Sender } from './send-stream.js';
import type { SendingLink } from './sending-link.js';
import { removalOf, revised, Store, type Entry } from './store.js';
import type { PublishSettings } from '../../common/publish-settings.js';
import type { Group } from './update-queue.js';

/** A new stream is sent this many removals for release 1.0, in case it is reconnecting. */
const REMOVALS_FOR_NEWCOMERS = 1024;

type PublishingLink = SendingLink<SendStream>;

export interface PublisherSettings {
  instance: number;
  catalog: Catalog;
  dialect: Dialect;
  timeoutMs: number;
  /** A server's. With it, changes are sent only after `flush`, or once something has to follow them. */
  fanOut?: FanOut;
}

/** Our own objects, and the way of each change to every stream that is to have it. */
export class Publisher implements Sender {
  readonly store: Store;
  readonly instance: number;
  readonly dialect: Dialect;
  readonly messages: MessageOutbox;
  readonly links = new Set<PublishingLink>();
  readonly audiences = new Audiences();
  readonly fanOut?: FanOut;
  readonly types: TypeList;
  readonly typesHash?: number;
  /** All inputs, whatever the interest, for new streams to start from. */
  readonly #inputs = new InputLog();
  /** States that some link has hidden or shown, under a revision above their own. */
  readonly #overruled = new WeakSet<Entry>();
  /** Links whose peer was here before them, and may hold what another link showed it. */
  readonly #successors = new WeakSet<PublishingLink>();
  #streamCount = 0;
  #transferCount = 0;

  constructor({ instance, catalog, dialect, timeoutMs, fanOut }: PublisherSettings, emit: Emit) {
    this.fanOut = fanOut;
    this.instance = instance;
    this.dialect = dialect;
    this.store = new Store(catalog, dialect);
    this.types = new TypeList(catalog);
    this.typesHash = this.types.hash;
    this.messages = new MessageOutbox({
      store: this.store,
      links: this.links,
      audiences: this.audiences,
      timeoutMs,
      emit,
      flush: (link, now) => this.sendDeferred(link, now),
    });
  }

  /** No one can know of us: we have never had a stream, or may send on no link now. */
  get isViewer(): boolean {
    return !this.#streamCount || [...this.links].every(({ isViewer }) => isViewer);
  }

  /** Streams share one count, since their own numbers come round again. */
  nextTransferId(): number {
    return this.#transferCount++;
  }

  /** Until a peer needs the list of our types, their hash is all that is sent. */
  listTypes(now: number): void {
    if (this.typesHash === undefined || this.store.objects.has(TYPES_KEY)) return;
    const object = { type: TYPES.name, id: 0, list: this.types.listed };
    this.publish([object], { time: now, priority: MAX_PRIORITY, teleport: false }, now);
    this.flush();
  }

  openStream(link: PublishingLink, medium: Medium, now: number, roomWide?: TagFilter): SendStream {
    // A viewer may need it, and cannot say so.
    if (!link.twoWay) this.listTypes(now);
    this.flush();
    const { store } = this;
    // An interest cannot be asked about an object that has been removed.
    const inputs = this.#inputs.fork(({ kind, key }) =>
      store.objects.has(key)
        ? !this.audiences.hides(link, key)
        : kind === 'removal' || !link.hasInterest,
    );
    let number = this.#streamCount++ & 0xff;
    // A room-wide stream comes and goes, and must not come round to the number of its link's carrier.
    if (roomWide && [...link.sendStreams].some((each) => each.number === number))
      number = this.#streamCount++ & 0xff;
    const stream = new SendStream(link, medium, number, this, inputs, now, roomWide);
    link.sendStreams.add(stream);

    const revive = (entry: Entry): Entry =>
      this.#overruled.has(entry) ? revised(entry, store.nextRevision()) : entry;
    const removals = link.isConfidential
      ? []
      : store.recentRemovals(now).slice(-REMOVALS_FOR_NEWCOMERS);
    const snapshot = [
      ...store.snapshot(),
      ...removals.map((removal) => ({ items: [removal], priority: 1 })),
    ]
      .flatMap((group) => this.#visiblePart(group, link, stream) ?? [])
      .map(({ items, priority }) => ({ items: items.map(revive), priority }));
    stream.enqueueSnapshot(snapshot, now);
    if (this.#successors.has(link)) this.#retractHidden(link, now);
    return stream;
  }

  /** Its streams go on only to say goodbye. */
  closeLink(link: PublishingLink, reason: Goodbye): void {
    this.links.delete(link);
    for (const audience of this.audiences.values()) audience.forget(link);
    for (const stream of link.sendStreams) stream.end(reason);
  }

  publish(objects: readonly AnyObject[], settings: PublishSettings, now: number): void {
    if (!objects.length) return;
    for (const group of this.store.publish(objects, settings)) {
      if (this.fanOut) this.fanOut.hold(group, now);
      else this.#distribute(group, now);
    }
  }

  flush(onReady?: (linkId: number) => void): void {
    this.fanOut?.flush(this.links, this.audiences, this.#inputs, onReady);
  }

  sendDeferred(link: SendingLink, now: number): void {
    this.flush();
    this.fanOut?.sendDeferred(link, now);
  }

  remove(key: string, time: number, now: number): void {
    this.flush();
    const removal = this.store.remove(key, time);
    if (removal) this.#distribute(removal, now);
    if (this.fanOut) for (const link of this.links) this.fanOut.dropDeferred(link, key);
    this.audiences.delete(key);
  }

  /** To the receiver, an object that goes out of interest is removed, and one that comes in is new. */
  setVisible(link: PublishingLink, key: string, visibility: Visibility, now: number): void {
    if (!this.links.has(link)) return;
    const audience = this.audiences.of(key);
    const isAnnounced = !visibility !== !audience.visibilityTo(link);
    if (isAnnounced) this.flush();
    audience.set(link, visibility);
    if (isAnnounced) this.#announceInterest(link, key, now);
  }

  /** A link has reached a peer that we knew already, so what it hides is taken back at once. */
  noteSuccessor(link: PublishingLink, now: number): void {
    if (this.#successors.has(link) || link.isConfidential) return;
    this.#successors.add(link);
    this.#retractHidden(link, now);
  }

  #retractHidden(link: PublishingLink, now: number): void {
    for (const key of this.audiences.keys())
      if (this.audiences.hides(link, key)) this.#announceInterest(link, key, now);
  }

  #announceInterest(link: PublishingLink, key: string, now: number): void {
    const current = this.store.objects.get(key);
    if (!current || !link.sendStreams.size) return;
    const { entry, group } = current;
    const revision = this.store.nextRevision();
    const item = this.audiences.hides(link, key)
      ? removalOf(entry, revision, now)
      : revised(entry, revision);
    this.#overruled.add(entry);
    this.fanOut?.dropDeferred(link, key);
    for (const stream of link.sendStreams) {
      if (stream.roomWide?.(item.tag) ?? true)
        stream.enqueueChange({ items: [item], priority: group.priority }, now);
    }
  }

  #distribute(group: Group<Entry>, now: number): void {
    for (const item of group.items) this.#inputs.note(item);
    for (const link of this.links) {
      for (const stream of link.sendStreams) {
        const visible = this.#visiblePart(group, link, stream);
        if (visible) stream.enqueueChange(visible, now);
      }
    }
  }

  #visiblePart(
    group: Group<Entry>,
    link: SendingLink,
    { roomWide }: SendStream,
  ): Group<Entry> | undefined {
    if (!this.audiences.size && !roomWide) return group;
    const items = group.items.filter(
      ({ key, tag }) => !this.audiences.hides(link, key) && (roomWide?.(tag) ?? true),
    );
    if (items.length === group.items.length) return group;
    return items.length ? { ...group, items } : undefined;
  }
}
