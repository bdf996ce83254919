import type { Integer } from '../../codec/integer.js';
import { isInternalTypeTag } from '../wire/records.js';
import type { Audiences, Audience } from './audience.js';
import type { InputLog } from './input-log.js';
import type { SendingLink } from './sending-link.js';
import { DeltasTree } from './shared-deltas.js';
import type { Entry } from './store.js';
import type { Group } from './update-queue.js';

/** A bundle goes into a packet whole, so larger ones would leave much of it empty. */
const BUNDLE_BYTES = 400;
/** With fewer, sharing the coding of deltas costs more than it saves. */
const LINKS_TO_SHARE = 3;

/** One link's part of some changes, with small states that stand alone put together. */
class Bundler {
  readonly groups: Group<Entry>[] = [];
  /** The group that the last one here is a part of. */
  #source?: Group<Entry>;
  #open?: Group<Entry>;
  #bytes = 0;

  add(group: Group<Entry>): void {
    if (group.items.length === 1) return this.addItem(group.items[0]!, group);
    this.groups.push(group);
    this.#open = undefined;
  }

  /** Takes what another has put together, which is then shared. */
  addAll(other: Bundler): void {
    for (const group of other.groups) this.groups.push(group);
    this.#source = this.#open = undefined;
  }

  /** `standsAlone` says that it need not arrive with the rest of its group. */
  addItem(item: Entry, group: Group<Entry>, standsAlone = isSingle(group)): void {
    const { groups } = this;
    const { priority, companions } = group;
    this.#bytes += item.bytes.length;
    if (!standsAlone) {
      if (this.#source === group) groups.at(-1)!.items.push(item);
      else groups.push({ items: [item], priority, companions });
      this.#source = group;
      this.#open = undefined;
    } else if (this.#open?.priority === priority && this.#bytes <= BUNDLE_BYTES) {
      this.#open.items.push(item);
    } else {
      groups.push((this.#open = { items: [item], priority, isLoose: true }));
      this.#bytes = item.bytes.length;
    }
  }

  sendOn({ sendStreams }: SendingLink, now: number): void {
    for (const stream of sendStreams)
      for (const group of this.groups) stream.enqueueChange(group, now);
  }
}

function isSingle({ items, companions }: Group<Entry>): boolean {
  return items.length === 1 && !companions && !!items[0]!.maps;
}

/** An input and an object's first state cannot wait. */
function canWait({ maps, time, bornAt }: Entry): boolean {
  return !!maps && time > bornAt!;
}

/**
 * How a server gets many changes to many links. It holds them back, and then gives each stream all of
 * its own in one go, which is several times quicker than taking each change to every stream.
 */
export class FanOut {
  readonly #held: Group<Entry>[] = [];
  /** By key, the newest of each object's changes that a link has not been given. */
  readonly #deferred = new WeakMap<SendingLink, Map<string, [Entry, Group<Entry>]>>();
  readonly #tree = new DeltasTree();
  #heldAt = 0;
  #linkCount = 0;

  hold(group: Group<Entry>, now: number): void {
    this.#held.push(group);
    this.#heldAt = now;
  }

  /** `onReady` is told of each link as soon as that has its part, while the part is still in the processor's cache. */
  flush(
    links: ReadonlySet<SendingLink>,
    audiences: Audiences,
    inputs: InputLog,
    onReady?: (linkId: number) => void,
  ): void {
    if (!this.#held.length) return;
    const bundlers = new Map<SendingLink, Bundler>();
    for (const link of links) bundlers.set(link, new Bundler());
    this.#linkCount = links.size;
    // What is for everyone is put together once.
    let common = new Bundler();
    const shareCommon = (): void => {
      if (!common.groups.length) return;
      for (const bundler of bundlers.values()) bundler.addAll(common);
      common = new Bundler();
    };
    for (const group of this.#held.splice(0)) {
      let isForAll = true;
      for (const item of group.items) {
        inputs.note(item);
        isForAll &&= !audiences.has(item.key);
      }
      if (isForAll) common.add(group);
      else {
        shareCommon();
        for (const item of group.items) this.#route(item, group, audiences.get(item.key), bundlers);
      }
    }
    shareCommon();
    for (const [link, bundler] of bundlers) {
      bundler.sendOn(link, this.#heldAt);
      onReady?.(link.id);
    }
  }

  sendDeferred(link: SendingLink, now: number): void {
    const bundler = new Bundler();
    for (const [item, group] of this.#deferred.get(link)?.values() ?? [])
      bundler.addItem(item, group, true);
    this.#deferred.delete(link);
    bundler.sendOn(link, now);
  }

  /** Something newer has gone to the link. */
  dropDeferred(link: SendingLink, key: string): void {
    this.#deferred.get(link)?.delete(key);
  }

  /** The SDK's own objects are mostly for one receiver, and would make the whole record its alone. */
  treeFor(tag: Integer): DeltasTree | undefined {
    return this.#linkCount < LINKS_TO_SHARE || isInternalTypeTag(tag) ? undefined : this.#tree;
  }

  #route(
    item: Entry,
    group: Group<Entry>,
    audience: Audience | undefined,
    bundlers: ReadonlyMap<SendingLink, Bundler>,
  ): void {
    for (const link of (audience?.isOpen === false ? audience.exceptions : bundlers).keys()) {
      const visibility = audience?.visibilityTo(link) ?? true;
      if (visibility === 'deferred' && canWait(item)) {
        const deferred = this.#deferred.get(link) ?? new Map<string, [Entry, Group<Entry>]>();
        this.#deferred.set(link, deferred.set(item.key, [item, group]));
      } else if (visibility) {
        this.dropDeferred(link, item.key);
        bundlers.get(link)?.addItem(item, group);
      }
    }
  }
}
