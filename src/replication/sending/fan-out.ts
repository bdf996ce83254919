import type { Integer } from '../../codec/integer.js';
import { isInternalTypeTag } from '../wire/records.js';
import type { InputLog } from './input-log.js';
import { visiblePart } from './publisher.js';
import type { SendingLink, SendStream } from './send-stream.js';
import { DeltasTree } from './shared-deltas.js';
import type { Entry } from './store.js';
import type { Group } from './update-queue.js';

/** A bundle goes into a packet whole, so larger ones would leave much of it empty. */
const BUNDLE_BYTES = 400;
/** With fewer, sharing the coding of deltas costs more than it saves. */
const CROWD_LINKS = 16;

/**
 * How a server gets many changes to many links. It holds them back, and then gives each stream all of
 * its own in one go, which is several times quicker than taking each change to every stream.
 */
export class FanOut {
  readonly #held: Group<Entry>[] = [];
  readonly #tree = new DeltasTree();
  #heldAt = 0;
  #linkCount = 0;

  hold(group: Group<Entry>, now: number): void {
    this.#held.push(group);
    this.#heldAt = now;
  }

  flush(links: ReadonlySet<SendingLink>, inputs: InputLog): void {
    if (!this.#held.length) return;
    const groups = this.#held.splice(0);
    this.#linkCount = links.size;
    for (const { items } of groups) for (const item of items) inputs.note(item);
    for (const { sendStreams } of links)
      for (const stream of sendStreams)
        for (const group of bundle(groups, stream)) stream.enqueueChange(group, this.#heldAt);
  }

  /** The SDK's own objects are mostly for one receiver, and would make the whole record its alone. */
  treeFor(tag: Integer): DeltasTree | undefined {
    return this.#linkCount < CROWD_LINKS || isInternalTypeTag(tag) ? undefined : this.#tree;
  }
}

/** A stream's part of some groups, with small states that stand alone put together. */
function bundle(groups: readonly Group<Entry>[], stream: SendStream): Group<Entry>[] {
  const bundles: Group<Entry>[] = [];
  let open: Group<Entry> | undefined;
  let bytes = 0;
  for (const group of groups) {
    const part = visiblePart(group, stream);
    if (!part) continue;
    const { items, priority, companions } = part;
    const item = items[0]!;
    const standsAlone = items.length === 1 && !companions && !item.logged && !!item.maps;
    bytes += item.bytes.length;
    if (standsAlone && open?.priority === priority && bytes <= BUNDLE_BYTES) open.items.push(item);
    else {
      open = standsAlone ? { items: [item], priority, isLoose: true } : undefined;
      bundles.push(open ?? part);
      bytes = item.bytes.length;
    }
  }
  return bundles;
}
